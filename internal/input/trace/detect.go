package trace

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/textfile"
)

// headLines is how many lines that are not blank may come before a log shows its format.
const headLines = 50

// lines gives the lines of a file that are not blank, starting with those that were read ahead.
type lines struct {
	file    string
	scanner *textfile.Scanner
	head    []textfile.Line
}

func (l *lines) scan() (textfile.Line, error) {
	for {
		if line, err := l.scanner.Next(); err != nil || strings.TrimSpace(line.Text) != "" {
			return line, err
		}
	}
}

func (l *lines) next() (textfile.Line, error) {
	if len(l.head) == 0 {
		return l.scan()
	}
	line := l.head[0]
	l.head = l.head[1:]
	return line, nil
}

func isComment(text string) bool {
	text = strings.TrimSpace(text)
	return strings.HasPrefix(text, "#") || strings.HasPrefix(text, "```")
}

var jsonStart = regexp.MustCompile(`^\s*(\{\s*("|$)|\[\s*(\{|$))`)

func detect(name string, r io.Reader) (source, error) {
	scanner, err := textfile.NewScanner(name, r)
	if err != nil {
		return nil, err
	}
	l := &lines{file: name, scanner: scanner}
	for len(l.head) < headLines {
		line, err := l.scan()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		l.head = append(l.head, line)
	}
	switch {
	case len(l.head) == 0:
		return nil, textfile.Errorf(name, 0, "the file is empty")
	case slices.ContainsFunc(l.head, func(line textfile.Line) bool { return jsonStart.MatchString(line.Text) }):
		return l.records(parseAuditRecord), nil
	case slices.ContainsFunc(l.head, func(line textfile.Line) bool { return accessStart.MatchString(line.Text) }):
		return l.records(parseAccessRecord), nil
	}
	return openTable(l)
}

// records reads a format that has one record on each line.
func (l *lines) records(parse func(text string) (entry, error)) source {
	return func() (entry, error) {
		line, err := l.next()
		for err == nil && isComment(line.Text) {
			line, err = l.next()
		}
		if err != nil {
			return entry{}, err
		}
		e, err := parse(strings.TrimSpace(line.Text))
		e.line = line.Number
		switch {
		case err == nil || errors.Is(err, errSkipped):
			return e, err
		case line.Unended:
			return e, textfile.Errorf(l.file, line.Number, "%v; if the last line is cut short, delete it", err)
		}
		return e, textfile.Errorf(l.file, line.Number, "%v", err)
	}
}
