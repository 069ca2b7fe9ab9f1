package servicetimes

import (
	"fmt"
	"strings"
	"testing"
)

func TestNoFlagMakesAnImplausibleFileAcceptable(t *testing.T) {
	var steps, doublings strings.Builder
	for i := range 20 {
		fmt.Fprintf(&steps, "%d,%d\n", 50+i%7, i+1)
		fmt.Fprintf(&doublings, "%d,%g\n", 50+i%7, float64(int(1)<<i)/1000)
	}
	for _, c := range []struct{ name, text, unit, want string }{
		{"d_lat.1.log", file("", "0, 12000, 0, 4096\n15, 13000, 0, 65536\n"), "ns", "give --unit us if the log is from fio 2"},
		{"d_lat.1.log", file("", "0, 32000, 0, 4194304\n40, 33000, 0, 4194304\n"), "ns", "which none does; give --unit us"},
		{"d_lat.1.log", file("", "500, 4250000, 0, 0\n1000, 4250000, 0, 0\n"), "ns", "a block size of 0 marks an average"},
		{"d_bw.1.log", file("", "4, 200000, 0, 4096\n5, 200000, 0, 4096\n"), "ns", "fio's bw log"},
		{"f.csv", file("id,latency_us\n", "a,1.5\nb,2\n"), "us", "page cache"},
		{"f.csv", file("id,latency_ms\n", "a,210\nb,240\n"), "ms", "slower than a disk"},
		{"f.csv", file("count,latency_ms\n", "2,1\n90,2\n"), "ms", `column "count" makes this a histogram`},
		{"f.csv", file("percentile,latency_ms\n", "50,1\n99,2\n"), "ms", `column "percentile" makes this a histogram`},
		{"f.csv", file("id,avg_latency_ms\n", "a,4\nb,5\n"), "ms", "sums up many reads"},
		{"f.csv", file("id,p99_latency_ms\n", "a,4\nb,5\n"), "ms", "sums up many reads"},
		{"f.csv", file("id,write_latency_ms\n", "a,4\nb,5\n"), "ms", "has the times of writes"},
		{"f.csv", "a,ms\n" + steps.String(), "ms", "rise in even steps"},
		{"f.csv", "a,ms\n" + doublings.String(), "ms", "rise in even steps"},
		{"f.csv", file("disk,ms\n", "nvme0n1,0.1\nsdb,12\n"), "ms", `on "nvme0n1" and 12ms on "sdb"`},
	} {
		for _, options := range []Options{{}, {Column: "2", Unit: c.unit}, {Column: "2", Unit: c.unit, Decimal: "point", ReadSize: 4 << 20}} {
			if options.ReadSize > 0 && c.want == "slower than a disk" { // Reads so large can take that long.
				continue
			}
			if _, err := parse(c.name, []byte(c.text), options); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%.40q with %+v: got %v, want %s", c.text, options, err, c.want)
			}
		}
	}
}

func TestSizesInTheWrongUnitAreRefused(t *testing.T) {
	const rows = "4,12\n1024,17\n"
	if _, err := parse("f.csv", []byte(file("size,ms\n", rows)), Options{}); err == nil || !strings.Contains(err.Error(), "size_kib") {
		t.Errorf("got %v", err)
	}
	if _, err := parse("f.csv", []byte(file("size_kib,ms\n", rows)), Options{}); err != nil {
		t.Error(err)
	}
}

func TestOverlappingRequestsGetAWarning(t *testing.T) {
	for gap, want := range map[int]string{12: "", 3: "d_lat.1.log: about 4 requests were open at once"} {
		var log strings.Builder
		for i := range 40 {
			fmt.Fprintf(&log, "%d, 12000000, 0, 4096\n", i*gap)
		}
		if got, err := parse("d_lat.1.log", []byte(log.String()), Options{}); err != nil || !strings.HasPrefix(got.Warning, want) || want == "" && got.Warning != "" {
			t.Errorf("every %d ms: got %q, %v", gap, got.Warning, err)
		}
	}
}

func TestUnmarkedWritesGetAWarning(t *testing.T) {
	got, err := parse("f.csv", []byte(file("bytes,ms\n", "4096,12\n65536,0.2\n1048576,17\n")), Options{})
	if want := "f.csv: 10 of 30 times are under 1.2ms"; err != nil || !strings.HasPrefix(got.Warning, want) {
		t.Errorf("got %q, %v", got.Warning, err)
	}
}
