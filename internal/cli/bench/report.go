package bench

import (
	"fmt"
	"io"
	"net/http"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
)

// Result is what -o json prints. It describes the reads, or the writes of a run that has no reads.
type Result struct {
	Measurement
	// Writes is there if the run has both.
	Writes *Measurement `json:"writes,omitempty"`
	// Skipped counts the records of a log that are not replayed.
	Skipped int `json:"skipped,omitempty"`
}

// A Measurement describes the requests of one method.
type Measurement struct {
	Method string `json:"method"`
	// Size is the mean of the requests that succeeded, if sizes vary.
	Size           int64   `json:"size"`
	BytesPerSecond float64 `json:"bytesPerSecond"`
	s3load.Result
}

func (b *Command) sizesVary() bool { return b.Trace != "" || len(b.Sizes) > 0 }

func (b *Command) measurement(method string, r s3load.Result) Measurement {
	size := float64(b.Size)
	if b.sizesVary() {
		size = float64(r.Bytes) / float64(max(r.Requests-r.Failed, 1))
	}
	return Measurement{Method: method, Size: int64(size + 0.5), BytesPerSecond: r.PerSecond * size, Result: r}
}

func (b *Command) print(out io.Writer, w workload, reads, writes s3load.Result) error {
	result, put := Result{Measurement: b.measurement(http.MethodGet, reads), Skipped: w.skipped}, b.measurement(http.MethodPut, writes)
	if !w.reads {
		result.Measurement = put
	} else if w.writes {
		result.Writes = &put
	}
	if b.JSON {
		return cli.PrintJSON(out, result)
	}
	text := b.describe(result.Measurement)
	if result.Writes != nil {
		text += b.describe(put)
	}
	_, err := io.WriteString(out, text)
	return err
}

func (b *Command) describe(m Measurement) string {
	size, s := units.Bytes(float64(m.Size)), units.Seconds
	if b.sizesVary() {
		size += " on average"
	}
	return fmt.Sprintf("%s of %s: %d requests in %s, %s a second, %s\nlatency: mean %s, p50 %s, p90 %s, p99 %s, p99.9 %s, max %s\n",
		m.Method, size, m.Requests, s(m.Seconds), units.Number(units.Round(m.PerSecond, 3)), units.Bandwidth(m.BytesPerSecond),
		s(m.Mean), s(m.P50), s(m.P90), s(m.P99), s(m.P999), s(m.Max))
}
