package probe

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/units"
)

// Summary describes a probed disk. Times are in seconds.
type Summary struct {
	Sizes []SizeSummary `json:"sizes"`
	Setup float64       `json:"setup"`
	// Bandwidth is in bytes a second. It is 0 if larger reads took no longer.
	Bandwidth float64 `json:"bandwidth"`
	// Preset is the nearest one, by the time to read a typical chunk.
	Preset string `json:"preset"`
}

// SizeSummary describes the reads of one size.
type SizeSummary struct {
	Bytes int64   `json:"bytes"`
	Reads int     `json:"reads"`
	Mean  float64 `json:"mean"`
	P50   float64 `json:"p50"`
	P99   float64 `json:"p99"`
}

// summarize fits a disk to the reads that timeReads returned.
func summarize(reads []latencymodel.Measurement) (Summary, error) {
	// An assumed bandwidth that no disk reaches leaves the times as setup.
	fit, err := latencymodel.FitDisk(reads, 1e15)
	if err != nil {
		return Summary{}, err
	}
	s := Summary{Setup: fit.Disk.Setup.Mean()}
	if fit.BandwidthMeasured {
		s.Bandwidth = fit.Disk.Bandwidth
	}
	for _, size := range readSizes {
		var times []float64
		for _, read := range reads {
			if read.Bytes == size {
				times = append(times, read.Seconds)
			}
		}
		law, err := latencymodel.NewEmpirical(times)
		if err != nil {
			return Summary{}, err
		}
		s.Sizes = append(s.Sizes, SizeSummary{
			Bytes: size, Reads: len(times), Mean: law.Mean(), P50: latencymodel.Quantile(law, 0.5), P99: latencymodel.Quantile(law, 0.99),
		})
	}
	const typicalChunk = 128 << 10
	least := math.Inf(1)
	for _, name := range latencymodel.Presets() {
		preset, err := latencymodel.Preset(name)
		if err != nil {
			return Summary{}, err
		}
		if apart := math.Abs(math.Log(preset.Service(typicalChunk).Mean() / fit.Disk.Service(typicalChunk).Mean())); apart < least {
			s.Preset, least = name, apart
		}
	}
	return s, nil
}

// writeText prints the summary as a table.
func (s Summary) writeText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SIZE\tREADS\tMEAN\tP50\tP99")
	for _, size := range s.Sizes {
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t%s\n",
			units.Bytes(float64(size.Bytes)), size.Reads, units.Seconds(size.Mean), units.Seconds(size.P50), units.Seconds(size.P99))
	}
	transfer := "whatever its size"
	if s.Bandwidth > 0 {
		transfer = "plus its bytes at " + units.Bandwidth(s.Bandwidth)
	}
	fmt.Fprintf(table, "\nA read takes %s on average, %s. The nearest preset is %s.\n", units.Seconds(s.Setup), transfer, s.Preset)
	return table.Flush()
}
