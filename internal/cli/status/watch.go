package status

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/input/manifest"
)

// A View shows the stores of one source.
type View struct {
	Source live.Source
	// Store, unless empty, is the name of the one to show.
	Store string
	JSON  bool
	// Out takes the stores. Log takes the outages of a watch, unless Out is a screen that shows them.
	Out, Log io.Writer
}

func (v *View) read(ctx context.Context) (*live.Snapshot, error) {
	snapshot, err := v.Source.Read(ctx)
	if err != nil {
		return nil, err
	}
	return snapshot.Only(v.Store)
}

// style also returns the height of the screen, or zero if Out is not one.
func (v *View) style() (style pageStyle, rows int) {
	style.now = time.Now()
	if fd, terminal := cli.Terminal(v.Out); terminal && os.Getenv("TERM") != "dumb" {
		style.color = os.Getenv("NO_COLOR") == ""
		style.columns, rows, _ = term.GetSize(fd) // A terminal of unknown size is written to as a pipe is.
	}
	return style, rows
}

func (v *View) render(snapshot *live.Snapshot, style pageStyle) (string, error) {
	if !v.JSON {
		return pageText(snapshot, style), nil
	}
	list, err := manifest.NewList(snapshot.Stores, snapshot.Classes).JSON()
	return string(list), err
}

// Show writes the stores once.
func (v *View) Show(ctx context.Context) error {
	snapshot, err := v.read(ctx)
	if err != nil {
		return err
	}
	style, _ := v.style()
	text, err := v.render(snapshot, style)
	if err == nil {
		_, err = io.WriteString(v.Out, text)
	}
	return err
}

// Watch reads the stores at intervals until ctx ends. It redraws a screen, and elsewhere writes
// them again when they have changed. It fails only if the source never answered, or Out fails.
func (v *View) Watch(ctx context.Context, every time.Duration) error {
	w := watcher{View: v}
	for first := true; ; first = false {
		snapshot, err := v.read(ctx)
		_, absent := errors.AsType[live.NotFoundError](err)
		switch {
		case errors.Is(ctx.Err(), context.Canceled):
			return nil
		case err != nil && !absent && first:
			return err
		case err == nil || absent:
			w.last, w.readAt = snapshot, time.Now()
		}
		if err := w.show(err); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(every):
		}
	}
}

type watcher struct {
	*View
	// last is what the source held at readAt. It is nil if that was nothing.
	last   *live.Snapshot
	readAt time.Time
	// written is the last that was appended, without its ages, and failing says that an outage was reported since.
	written string
	failing bool
	drawn   bool
}

// show takes the error of the latest reading.
func (w *watcher) show(failure error) error {
	style, rows := w.style()
	if rows > 0 && !w.JSON {
		return w.redraw(style, rows, failure)
	}
	if failure != nil {
		if !w.failing {
			fmt.Fprintf(w.Log, "kofn: %s; still trying\n", printable(failure.Error()))
		}
		w.written, w.failing = "", true
		return nil
	}
	gist, err := w.render(w.last, pageStyle{now: style.now, ageless: true})
	if err != nil || gist == w.written {
		return err
	}
	text := gist
	if !w.JSON {
		text = "--- " + style.now.Format(time.RFC3339) + "\n" + pageText(w.last, style) + "\n"
	}
	w.written, w.failing = gist, false
	_, err = io.WriteString(w.Out, text)
	return err
}

// redraw writes over the last frame, which does not flicker as clearing the screen would.
func (w *watcher) redraw(style pageStyle, rows int, failure error) error {
	const (
		home, eraseLine, eraseBelow, eraseScreen = "\x1b[H", "\x1b[K", "\x1b[J", "\x1b[2J"
		// A line that wrapped would scroll the frame.
		wrapOff, wrapOn = "\x1b[?7l", "\x1b[?7h"
	)
	p := &page{pageStyle: style}
	p.line(plain, "As of "+w.readAt.Format(time.TimeOnly)+". Press Ctrl-C to stop.")
	if failure != nil {
		p.notice(trouble, failure.Error()+"; still trying")
	}
	if w.last != nil {
		p.WriteString("\n" + pageText(w.last, style))
	}
	lines := strings.Split(strings.TrimSuffix(p.String(), "\n"), "\n")
	// The last row is the cursor's.
	if keep := max(rows-2, 0); len(lines) > keep+1 {
		lines = append(lines[:keep], summarize(lines[keep:], style))
	}
	frame := wrapOff + home + eraseLine + strings.Join(lines, "\n"+eraseLine) + "\n" + eraseBelow + wrapOn
	if !w.drawn {
		frame, w.drawn = eraseScreen+frame, true
	}
	_, err := io.WriteString(w.Out, frame)
	return err
}

// summarize returns one line that stands for those which do not fit, and shows if any of them needs attention.
func summarize(hidden []string, style pageStyle) string {
	p, troubles := &page{pageStyle: style}, 0
	for _, line := range hidden {
		if strings.HasPrefix(strings.TrimPrefix(line, trouble.color), trouble.mark) {
			troubles++
		}
	}
	if text := fmt.Sprintf("... and %d more lines", len(hidden)); troubles == 0 {
		p.line(plain, text)
	} else {
		p.line(trouble, fmt.Sprintf("%s %s, of which %d need attention", trouble.mark, text, troubles))
	}
	return strings.TrimSuffix(p.String(), "\n")
}
