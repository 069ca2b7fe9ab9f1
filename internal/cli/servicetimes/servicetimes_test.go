package servicetimes

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// file repeats rows until there are enough reads.
func file(head, rows string) string { return head + strings.Repeat(rows, 10) }

// Each file holds the same two reads: 4.25 ms for 4 KiB, and 1234.5 ms for 64 MiB.
func TestFilesAsPeopleSaveThem(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		options Options
		noSizes bool
	}{
		"fio":                    {text: file("", "4, 4250000, 0, 4096, 0\n9, 77, 1, 4096, 0\n1240, 1234500000, 0, 67108864, 0\n")},
		"fio with offsets":       {text: file("", "4, 4250000, 0, 4096, 8192, 0x0000\n1240, 1234500000, 0, 67108864, 0, 0x0000\n")},
		"fio under a title":      {text: file("sda, idle\n\n", "4, 4250000, 0, 4096\r\n1240, 1234500000, 0, 67108864\r\n")},
		"fio 2":                  {text: file("", "4, 4250, 0, 4096\n1240, 1234500, 0, 67108864\n"), options: Options{Unit: "us"}},
		"plain":                  {text: file("bytes,latency_ms\n", "4096,4.25\n67108864,1234.5\n")},
		"titles and totals":      {text: file("\ufeffDisk test,2025,,\n,,,\n# idle\nid,Size (KiB),serviceTimeUs,\n", "a,4,4250,\n\nb,65536,1234500,\n") + "Total,10280,12387500\n"},
		"German Excel":           {text: file("sep=;\nTime;Bytes;Latency [ms]\n", "10:01;4.096;4,25\n10:02;67.108.864;1.234,50\n")},
		"French Excel":           {text: file("Bytes;ms\n", "4\u202f096;4,250\n67\u202f108\u202f864;1\u202f234,500\n")},
		"quoted commas":          {text: file("bytes,latency_ms\n", "4096,\"4,25\"\n67108864,\"1234,5\"\n")},
		"thousands":              {text: file("bytes,latency_ms\n", "\"4,096\",4.25\n\"67,108,864\",\"1,234.5\"\n")},
		"tabs and units":         {text: file("op\tbs\tlatency\n", "read\t4k\t4.25 ms\nwrite\t4k\t1ms\nRead\t64MiB\t1.2345s\n")},
		"repeated header":        {text: file("", "size,seconds\n4096,4.25e-3\n67108864,1.2345E+00\n")},
		"row of units":           {text: file("```csv\nSize,Latency\n(KiB),(ms)\n", "4,4.25\n65536,1234.5\n") + "```\n"},
		"column named #":         {text: file("#,bytes,ms\n", "1,4096,4.25\n2,67108864,1234.5\n")},
		"column by name":         {text: file("bytes,lat_ms,clat_ms\n", "4096,9,4.25\n67108864,9,1234.5\n"), options: Options{Column: "CLAT_ms"}},
		"column by number":       {text: file("", "1,4.25\n2,1234.5\n"), options: Options{Column: "2", Unit: "ms"}, noSizes: true},
		"fio whatever the flags": {text: file("", "4, 4250000, 0, 4096, 0\n9, 77, 1, 4096, 0\n1240, 1234500000, 0, 67108864, 0\n"), options: Options{Column: "2", Unit: "ns"}},
		"kind under any name":    {text: file("What,Size,Latency (ms)\n", "Read,4096,4.25\nWrite,4096,0.2\nrandread,67108864,1234.5\n")},
		"kind as a flag":         {text: file("is_write,bytes,ms\n", "0,4096,4.25\n1,4096,0.2\n0,67108864,1234.5\n")},
		"kind with no header":    {text: file("", "R,4.25\nW,0.2\nR,1234.5\n"), options: Options{Column: "2", Unit: "ms"}, noSizes: true},
		"block trace": {text: file("Tracing block I/O\nTIME(s)  COMM  PID  DISK  T  SECTOR  BYTES  LAT(ms)\n",
			"0.01  fio  77  sdb  R  8123  4096  4.25\n0.02  jbd2  9  sda  FWS  16  4096  0.20\n0.03  fio  77  sdb  RA  99  67108864  1234.50\n")},
		"hard spaces":          {text: file("bytes\u00a0latency_ms\n", "4\u00a0096\u00a0\u00a04.25\n67108864\u00a0\u00a01234.5\n")},
		"spaces in names":      {text: file("read size    read latency\n", "4 KiB    4.25 ms\n64 MiB   1234.5 ms\n")},
		"spaces and commas":    {text: file("bytes latency (ms)\n", "4096 4,25\n67108864 1234,5\n")},
		"spaces in thousands":  {text: file("latency_us\n", "4 250\n1 234 500\n"), noSizes: true},
		"two columns of sizes": {text: file("request_bytes,disk_bytes,ms\n", "1,4096,4.25\n2,67108864,1234.5\n"), options: Options{SizeColumn: "disk_bytes"}},
		"one column":           {text: file("Disk test\nlatency_ms\n", "4.25\n1234.5\n"), noSizes: true},
		"one comma column":     {text: file("latency_ms\n", "4,25\n1234,5\n"), noSizes: true},
		"bare commas":          {text: file("", "4,25\n1234,5\n"), options: Options{Decimal: "comma", Unit: "ms"}, noSizes: true},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := parse("f.csv", []byte(c.text), c.options)
			if err != nil {
				t.Fatal(err)
			}
			pair := []latencymodel.Measurement{{Bytes: 4096, Seconds: 0.00425}, {Bytes: 64 << 20, Seconds: 1.2345}}
			if c.noSizes {
				pair[0].Bytes, pair[1].Bytes = 0, 0
			}
			if !slices.EqualFunc(got.Reads, slices.Repeat(pair, 10), same) {
				t.Errorf("got %v, want 10 times %v", got, pair)
			}
		})
	}
}

func same(a, b latencymodel.Measurement) bool {
	return a.Bytes == b.Bytes && math.Abs(a.Seconds-b.Seconds) < 1e-12
}

func TestProblemsNameTheLineAndTheCause(t *testing.T) {
	good := file("bytes,latency_ms\n", "4096,4.25\n8192,5.5\n")
	for want, text := range map[string]string{
		"f.csv: the file has no numbers":                   "",
		"f.csv: this is JSON":                              `{"fio version": "fio-3.33"}`,
		"f.csv: the file has 2 reads":                      "latency_ms\n1\n2\n",
		"f.csv: the file has 0 reads":                      file("", "4, 4250000, 1, 4096\n5, 4250000, 1, 4096\n"),
		`f.csv:2: "1 851" could be one number or two`:      file("n latency_us\n", "1 851\n17 857\n"),
		`f.csv:22: "12 34" in column 2 is not a number`:    good + "1,12 34\n",
		"f.csv:1: there are 3 words above 2 columns":       file("read latency size\n", "4.25 4096\n5.5 8192\n"),
		"f.csv:22: the line has 4 columns":                 file("comm bytes ms\n", "fio 4096 4.25\nfio 8192 5.5\n") + "Web Content 4096 3.5\n",
		`f.csv:1: both "request_bytes" and "disk_bytes"`:   file("request_bytes,disk_bytes,ms\n", "1,4096,4.25\n2,8192,5.5\n"),
		`f.csv:1: column "op" holds ["0" "1"]`:             file("op,ms\n", "0,4.25\n1,0.2\n"),
		`f.csv:22: column 1 should say read or write`:      file("op,ms\n", "read,4.25\nread,5.5\n") + "scrub,9\n",
		`f.csv:2: "4.25" has no unit`:                      file("latency\n", "4.25\n5.5\n"),
		`f.csv:2: "4,250" could be a fraction or thousand`: file("latency_us\n", "\"4,250\"\n\"5,500\"\n"),
		`f.csv:2: "4.250" could be a fraction or thousand`: file("id;latency_us\n", "1;4.250\n2;5.500\n"),
		"f.csv:1: cannot tell which column":                file("time_ms,value\n", "1,4.25\n2,5.5\n"),
		`f.csv:2: "n/a" in column 2 is not a number`:       strings.Replace(good, "4.25", "n/a", 1),
		`f.csv:1: "x" in column 2 is not a number`:         file("1, x, 0, 4096\n", "4, 4250000, 0, 4096\n5, 4250000, 0, 4096\n"),
		`f.csv:3: "#DIV/0!" in column 1 is not a number`:   file("ms\n1\n#DIV/0!\n", "4.25\n5.5\n"),
		"f.csv:2: column 2 is empty":                       strings.Replace(good, ",4.25", "", 1),
		"f.csv:3: the line has 3 columns":                  strings.Replace(good, "5.5", "5,5", 1),
		`f.csv:3: "5,5" is not a number with '.'`:          strings.Replace(good, "5.5", `"5,5"`, 1),
		"f.csv:3: a quote in column 2 is not closed":       strings.Replace(good, "5.5", `"5.5`, 1),
		`f.csv:22: "-1" is negative`:                       good + "1,-1\n",
		`f.csv:22: "NaN" in column 2 is not a number`:      good + "1,NaN\n",
		`f.csv:22: "1e30" would be more than an hour`:      good + "1,1e30\n",
	} {
		if _, err := parse("f.csv", []byte(text), Options{}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestSpacesPartColumnsOnceAFlagSaysSo(t *testing.T) {
	got, err := parse("f.txt", []byte(file("n latency_us\n", "1 851\n17 857\n")), Options{Column: "latency_us"})
	if want := slices.Repeat([]latencymodel.Measurement{{Seconds: 851e-6}, {Seconds: 857e-6}}, 10); err != nil || !slices.EqualFunc(got.Reads, want, same) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestOneSizeSettlesTwoColumnsOfSizes(t *testing.T) {
	got, err := parse("f.csv", []byte(file("request_bytes,disk_bytes,ms\n", "1,2,8\n1,2,8\n")), Options{ReadSize: 4096})
	if want := slices.Repeat([]latencymodel.Measurement{{Bytes: 4096, Seconds: 0.008}}, 20); err != nil || !slices.EqualFunc(got.Reads, want, same) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestWriteIsReadBack(t *testing.T) {
	want := slices.Repeat([]latencymodel.Measurement{{Bytes: 4096, Seconds: 81_234e-9}}, 20)
	var out bytes.Buffer
	if err := Write(&out, want); err != nil {
		t.Fatal(err)
	}
	if got, err := parse("f.csv", out.Bytes(), Options{}); err != nil || !slices.EqualFunc(got.Reads, want, same) {
		t.Errorf("got %v, %v", got, err)
	}
}

// FuzzParse requires that whatever is accepted can be fitted.
func FuzzParse(f *testing.F) {
	f.Add("bytes;latency_ms\n", "4.096;4,25\n1;2\n")
	f.Add("", "4, 4250000, 0, 4096\n4, 1, 0, 1\n")
	f.Fuzz(func(t *testing.T, head, rows string) {
		if got, err := parse("f.csv", []byte(file(head, rows)), Options{}); err == nil {
			if _, err := latencymodel.FitDisk(got.Reads, 200e6); err != nil {
				t.Error(err)
			}
		}
	})
}
