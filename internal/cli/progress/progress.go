// Package progress tells a waiting user that a command is at work. A quick command
// prints nothing. A slow one keeps one line up to date on a terminal, and elsewhere
// prints a line every few seconds.
package progress

import (
	"fmt"
	"io"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/internal/cli"
)

// Meter shows the progress of one task.
type Meter struct {
	share   atomic.Uint64 // The bits of a float64.
	phase   atomic.Pointer[string]
	stop    chan struct{}
	stopped chan struct{}
}

// Start begins to show a task on w. Nothing else may write to w until [Meter.Stop].
func Start(w io.Writer, task string) *Meter {
	m := &Meter{stop: make(chan struct{}), stopped: make(chan struct{})}
	_, terminal := cli.Terminal(w)
	go m.show(w, task, terminal)
	return m
}

// Set records how much is done. Until it is called, only the time is shown.
func (m *Meter) Set(done, total int) {
	m.share.Store(math.Float64bits(min(1, float64(done)/float64(max(total, 1)))))
}

// SetPhase says which part of the task is under way.
func (m *Meter) SetPhase(phase string) { m.phase.Store(&phase) }

// Stop clears the display.
func (m *Meter) Stop() {
	close(m.stop)
	<-m.stopped
}

func (m *Meter) show(w io.Writer, task string, terminal bool) {
	defer close(m.stopped)
	const eraseLine = "\r\x1b[K"
	format, period := "%s\n", 5*time.Second
	if terminal {
		format, period = eraseLine+"%s", 500*time.Millisecond
		defer fmt.Fprint(w, eraseLine)
	}
	start, ticker := time.Now(), time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-m.stop:
			return
		case now := <-ticker.C:
			label := task
			if phase := m.phase.Load(); phase != nil && *phase != "" {
				label += ": " + *phase
			}
			fmt.Fprintf(w, format, describe(label, math.Float64frombits(m.share.Load()), now.Sub(start)))
		}
	}
}

func describe(task string, share float64, elapsed time.Duration) string {
	if share <= 0 {
		return fmt.Sprintf("%s, %s so far", task, elapsed.Round(time.Second))
	}
	const width = 20
	filled := int(share * width)
	left := time.Duration(float64(elapsed) * (1 - share) / share)
	return fmt.Sprintf("%s [%s%s] %d%%, %s left",
		task, strings.Repeat("#", filled), strings.Repeat(".", width-filled), int(100*share), left.Round(time.Second))
}
