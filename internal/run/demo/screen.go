package demo

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"golang.org/x/term"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/units"
)

// A screen prints lines, the last of which can be live. On a terminal a live line
// is redrawn; elsewhere it is printed again every few seconds.
type screen struct {
	out      io.Writer
	terminal bool

	mu        sync.Mutex
	lastLine  string
	lastShown time.Time
}

func newScreen(out io.Writer) *screen {
	file, ok := out.(*os.File)
	return &screen{out: out, terminal: ok && term.IsTerminal(int(file.Fd()))}
}

func (s *screen) say(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(s.out, format+"\n", args...)
}

// note prints a paragraph in the place of the live line, which comes back below it.
func (s *screen) note(text string) {
	const width = 96
	wrapped, column := " ", 1
	for word := range strings.FieldsSeq(text) {
		if column+len(word) >= width {
			wrapped, column = wrapped+"\n   ", 3
		}
		wrapped, column = wrapped+" "+word, column+1+len(word)
	}
	if s.terminal {
		wrapped = "\r\x1b[K" + wrapped
	}
	s.say("%s", wrapped)
}

func (s *screen) heading(format string, args ...any) {
	if s.terminal {
		format = "\x1b[1m" + format + "\x1b[0m"
	}
	s.say("\n"+format, args...)
}

func (s *screen) live(line string, final bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.terminal && final:
		fmt.Fprintf(s.out, "\r\x1b[K  %s\n", line)
	case s.terminal:
		fmt.Fprintf(s.out, "\r\x1b[K  %s", line)
	case line != s.lastLine && (final || time.Since(s.lastShown) >= 3*time.Second):
		s.lastLine, s.lastShown = line, time.Now()
		fmt.Fprintf(s.out, "  %s\n", line)
	}
}

func (s *screen) table(stages []stage) {
	w := tabwriter.NewWriter(s.out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(w, "  SLO\tREADS/S\tWRITES/S\tCODE\tPOLICY\tFAN-OUT\tSTORAGE\tPREDICTED\tMEASURED")
	for _, row := range stages {
		class, plan := row.class, row.class.Status.Plan
		fmt.Fprintf(w, "  %v\t%.0f\t%.0f\t%s\t%s\t%d\t%s×\t%s\t%s\n", class.Spec.SLO.Latency.Duration, row.traffic.Rate, row.traffic.WriteRate,
			translate.Code(plan), plan.ReadPolicy, plan.Fanout, units.Number(units.Round(plan.Overhead, 3)), predicted(class), units.Seconds(row.latency.Percentile))
	}
	_ = w.Flush() // There is nowhere else to report to.
}

func bar(done, total int) string {
	const width = 20
	filled := min(max(done*width/total, 0), width)
	return strings.Repeat("█", filled) + strings.Repeat("░", width-filled)
}

func describe(plan *v1alpha1.Plan) string {
	return fmt.Sprintf("%s (n=%d, k=%d), %s× the storage, %s asking %d nodes",
		translate.Code(plan), plan.TotalChunks, plan.DataChunks, units.Number(units.Round(plan.Overhead, 3)), plan.ReadPolicy, plan.Fanout)
}

const unknown = "…"

func latencies(class *v1alpha1.CodedStorageClass) string {
	reads := 0.0
	if o := class.Status.Observed; o != nil {
		reads = o.ReadsPerSecond
	}
	return fmt.Sprintf("%3.0f reads/s, p99 predicted %s, measured %s", reads, predicted(class), measured(class))
}

func predicted(class *v1alpha1.CodedStorageClass) string {
	if p := class.Status.Predicted; p != nil && p.AtObservedLoad != nil {
		return units.Seconds(p.AtObservedLoad.Seconds())
	}
	return unknown
}

func measured(class *v1alpha1.CodedStorageClass) string {
	if o := class.Status.Observed; o != nil && o.Latency != nil {
		return units.Seconds(o.Latency.Seconds())
	}
	return unknown
}
