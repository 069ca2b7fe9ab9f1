package trace

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/units"
)

// A Workload sums up a log.
type Workload struct {
	Reads, Writes, Skipped int
	Seconds                float64
	// ReadRate and WriteRate are the means over the whole log, in requests a second.
	ReadRate, WriteRate float64
	// Burstiness is the squared coefficient of variation of the gaps between reads:
	// 1 for random arrivals, more for bursts, and 0 if the log is too short to tell.
	Burstiness float64
	// ReadSizes and WriteSizes rise in size, with whole objects before ranges. The weights of each add up to 1.
	// A size stands for the requests whose lengths are within a factor of two, by their mean.
	// If the log does not give the size of a range's object, Of is where the range ends.
	ReadSizes, WriteSizes []simulator.Size
}

// The least from which a rate is taken.
const (
	minReads = 10
	minSpan  = time.Second
)

// Summarize reads a log and returns its workload.
func Summarize(ctx context.Context, path string) (Workload, error) {
	var (
		reads, writes histogram
		bursts        burstiness
		first, last   time.Duration = year2100, 0
	)
	totals, err := readFile(ctx, path, func(e entry) error {
		first, last = min(first, e.stamp), max(last, e.stamp)
		if e.Write {
			writes.add(e.Length, e.Length)
		} else {
			reads.add(e.Length, e.Extent())
			bursts.add(e)
		}
		return nil
	})
	switch {
	case err != nil:
		return Workload{}, err
	case totals.Reads == 0:
		return Workload{}, textfile.Errorf(path, 0, "the log has no successful reads of objects, only %s and %s",
			units.Count(totals.Writes, "write"), units.Count(totals.Skipped, "other record"))
	case totals.Reads < minReads || last-first < minSpan:
		return Workload{}, textfile.Errorf(path, 0, "the log is too short to give a rate: it has %s in %s, and needs at least %d in %s",
			units.Count(totals.Reads, "read"), last-first, minReads, minSpan)
	}
	seconds := totals.Span.Seconds()
	return Workload{
		Reads: totals.Reads, Writes: totals.Writes, Skipped: totals.Skipped, Seconds: seconds,
		ReadRate: float64(totals.Reads) / seconds, WriteRate: float64(totals.Writes) / seconds,
		Burstiness: bursts.estimate(), ReadSizes: reads.sizes(), WriteSizes: writes.sizes(),
	}, nil
}
