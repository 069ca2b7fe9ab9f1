package servicetimes

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/units"
)

// No disk is beyond these. Flash takes 50 µs and more, and gives up to 15 GB/s; the slowest cloud volumes give 1.5 MB/s.
const (
	fastestRead, slowestSetup     = 20e-6, 0.15
	leastBandwidth, mostBandwidth = 1e6, 30e9
)

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// checkFit catches a wrong unit or column by the disk that it would make.
func (t *table) checkFit(l layout, reads []latencymodel.Measurement) error {
	var times []float64
	var largest int64
	for _, read := range reads {
		times, largest = append(times, read.Seconds), max(largest, read.Bytes)
	}
	if evenlySpaced(times) {
		return t.errorf(0, "the times rise in even steps, as a clock or the buckets of a histogram do; check --column. The time of each read is needed")
	}
	tooFast := "check --unit and --column, and that the reads did not come from the page cache"
	if l.fio {
		tooFast = "give --unit us if the log is from fio 2, or run fio with --direct=1"
	}
	if typical := median(times); typical < fastestRead {
		return t.errorf(0, "the typical read would take %s, which is faster than a disk; %s", units.Seconds(typical), tooFast)
	}
	fit, err := latencymodel.FitDisk(reads, leastBandwidth)
	if err != nil {
		return t.errorf(0, "%v", err)
	}
	bandwidth := units.Bandwidth(fit.Disk.Bandwidth)
	switch {
	case fit.Disk.Bandwidth > mostBandwidth:
		return t.errorf(0, "the disk would read %s, which none does; %s, or measure sizes that differ more", bandwidth, tooFast)
	case fit.BandwidthMeasured && largest <= 16<<10 && fit.Disk.Bandwidth < 10*leastBandwidth:
		return t.errorf(0, "the disk would read %s, and the largest read is %d bytes; if the sizes are not in bytes name their column like size_kib, and otherwise measure larger reads too", bandwidth, largest)
	case fit.BandwidthMeasured && fit.Disk.Bandwidth < leastBandwidth:
		return t.errorf(0, "the disk would read %s, which is slower than any; check --unit and --column", bandwidth)
	case latencymodel.Quantile(fit.Disk.Setup, 0.5) > slowestSetup:
		return t.errorf(0, "the typical read would take %s, which is slower than a disk; check --unit and --column, and give --read-size if the reads were large", units.Seconds(median(times)))
	}
	return nil
}

// evenlySpaced reports whether values rise by one difference, or by one ratio.
func evenlySpaced(values []float64) bool {
	even := func(step func(a, b float64) float64) bool {
		first := step(values[0], values[1])
		for i := 1; i < len(values); i++ {
			if alike := math.Abs(step(values[i-1], values[i])-first) < first/100; !alike {
				return false
			}
		}
		return true
	}
	return even(func(a, b float64) float64 { return b - a }) || even(func(a, b float64) float64 { return math.Log(b / a) })
}

var percentileName = regexp.MustCompile(`(?i)(^|[^a-z])p\d\d`)

// checkSingleReads refuses a table whose lines each stand for many reads, since its times would all count alike and hide the tail.
func (t *table) checkSingleReads(l layout) error {
	const needed = "; one line for each read is needed, as kofn probe --save and fio --write_lat_log write"
	name := t.header.cell(l.time)
	switch {
	case slices.Contains(t.named("avg", "average", "mean", "median", "min", "max", "await"), l.time) || percentileName.MatchString(name):
		return t.errorf(t.header.line, "column %q sums up many reads"+needed, name)
	case slices.Contains(t.named("write", "writes"), l.time) && !slices.Contains(t.named("read", "reads"), l.time):
		return t.errorf(t.header.line, "by its name column %q has the times of writes; give --column for those of reads", name)
	}
	for _, column := range t.named("count", "counts", "cnt", "frequency", "freq", "samples", "occurrences", "weight", "percentile", "quantile", "percent", "pct", "cdf") {
		if column != l.time && column != l.size && len(t.distinct(column)) > 1 && !t.numbersItsRows(column) {
			return t.errorf(t.header.line, "column %q makes this a histogram"+needed, t.header.cell(column))
		}
	}
	return nil
}

func (t *table) numbersItsRows(column int) bool {
	first, err := strconv.Atoi(t.rows[0].cell(column))
	for i, r := range t.rows {
		if r.cell(column) != strconv.Itoa(first+i) {
			return false
		}
	}
	return err == nil
}

// checkOneKindOfDisk refuses a trace of a whole host whose disks are unlike, such as its boot disk and a hard disk.
func (t *table) checkOneKindOfDisk(rows []row, reads []latencymodel.Measurement) error {
	const unlike = 5
	for _, column := range t.named("disk", "device", "dev") {
		if cells.IsNumeric(rows[0].cell(column)) { // Such as disk_bytes.
			continue
		}
		times := map[string][]float64{}
		for i, r := range rows {
			times[r.cell(column)] = append(times[r.cell(column)], reads[i].Seconds)
		}
		medians := map[string]float64{}
		for name, own := range times {
			medians[name] = median(own)
		}
		names := slices.SortedFunc(maps.Keys(medians), func(a, b string) int { return cmp.Or(cmp.Compare(medians[a], medians[b]), cmp.Compare(a, b)) })
		if fast, slow := names[0], names[len(names)-1]; medians[slow] > unlike*medians[fast] {
			return t.errorf(0, "a read takes %s on %.40q and %s on %.40q; keep only the lines of the kind of disk that the store will use",
				units.Seconds(medians[fast]), fast, units.Seconds(medians[slow]), slow)
		}
	}
	return nil
}

// queueWarning compares a fio log's latencies with its clock, which is in milliseconds.
func (t *table) queueWarning(times []float64) string {
	var busy, span, last float64
	for i, r := range t.rows {
		now, err := strconv.ParseFloat(r.cell(0), 64)
		if err != nil {
			return ""
		}
		if i > 0 && now >= last { // The logs of several runs may be joined.
			busy, span = busy+times[i], span+(now-last)/1000
		}
		last = now
	}
	if span == 0 || busy < 1.8*span {
		return ""
	}
	return fmt.Sprintf("%s: about %.0f requests were open at once, so the times include waiting and the disk will seem slow; run fio with --iodepth=1, or check --unit", t.file, busy/span)
}

// cacheWarning looks for times that are far below what the disk takes over its smallest reads.
func (t *table) cacheWarning(reads []latencymodel.Measurement) string {
	least := slices.MinFunc(reads, func(a, b latencymodel.Measurement) int { return cmp.Compare(a.Bytes, b.Bytes) }).Bytes
	var smallest []float64
	for _, read := range reads {
		if read.Bytes == least {
			smallest = append(smallest, read.Seconds)
		}
	}
	limit, fast := median(smallest)/10, 0
	for _, read := range reads {
		if read.Seconds < limit {
			fast++
		}
	}
	if 10*fast < len(reads) {
		return ""
	}
	return fmt.Sprintf("%s: %d of %d times are under %s, a tenth of the usual; if they are writes or came from a cache, the disk will seem fast", t.file, fast, len(reads), units.Seconds(limit))
}
