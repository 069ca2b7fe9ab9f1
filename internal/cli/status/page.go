// Package status is "kofn status": it words running stores for people, once or as they change.
//
// What always holds:
//   - Whatever needs attention is on a line that begins with "!", with its message.
//   - No text from an object reaches the terminal with a control character in it.
package status

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"k8s.io/apimachinery/pkg/util/duration"
)

const (
	// width is the most columns that a line takes, unless one word is longer.
	width = 100
	// labelWidth holds a mark, the longest label and a gap.
	labelWidth = 13
)

// A pageStyle says how to write.
type pageStyle struct {
	// now is the time from which ages are counted.
	now time.Time
	// columns narrows the page, if it is from 40 to 100.
	columns int
	color   bool

	// ageless leaves out all ages, so that two pages differ only if something has happened.
	ageless bool
}

// A tone is how much attention a line asks for.
type tone struct{ mark, color string }

var (
	plain   = tone{" ", ""}
	heading = tone{" ", "\x1b[1m"}
	pending = tone{"?", "\x1b[33m"}
	trouble = tone{"!", "\x1b[31m"}
)

// A page is text in the making.
type page struct {
	pageStyle
	strings.Builder
}

func (p *page) line(t tone, text string) {
	text = strings.TrimRight(printable(text), " ")
	if p.color && t.color != "" {
		text = t.color + text + "\x1b[0m"
	}
	p.WriteString(text + "\n")
}

// title begins a section.
func (p *page) title(text string) {
	if p.Len() > 0 {
		p.WriteString("\n")
	}
	p.wrap(heading, "", "  ", text)
}

// fact writes a labelled line, unless the text is empty.
func (p *page) fact(label, text string) {
	if text != "" {
		p.wrap(plain, pad("  "+label, labelWidth), pad("", labelWidth), text)
	}
}

// notice writes a line that stands out.
func (p *page) notice(t tone, text string) { p.wrap(t, t.mark+" ", "  ", text) }

func (p *page) wrap(t tone, first, rest, text string) {
	columns := width
	if p.columns >= 40 {
		columns = min(p.columns, width)
	}
	line, empty := first, true
	for word := range strings.FieldsSeq(text) {
		switch {
		case empty:
		case length(line)+1+length(word) > columns:
			p.line(t, line)
			line = rest
		default:
			line += " "
		}
		line, empty = line+word, false
	}
	p.line(t, line)
}

func (p *page) age(t time.Time) string {
	if p.ageless {
		return ""
	}
	return duration.HumanDuration(max(p.now.Sub(t), 0))
}

func length(text string) int { return utf8.RuneCountInString(text) }

func pad(text string, columns int) string {
	return text + strings.Repeat(" ", max(columns-length(text), 0))
}

// printable replaces whatever a terminal would obey instead of showing.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return utf8.RuneError
		}
		return r
	}, text)
}
