package scheduler

import (
	"strings"
	"testing"
)

func TestADiskServesReadsFirstAndStarvesNothing(t *testing.T) {
	works := map[rune]DiskWork{'r': {}, 'c': {Level: 1}, 'w': {Write: true}, 'b': {Level: Background}, 'm': {Level: Background, Write: true}}
	for arrived, want := range map[string]string{
		"bwcr":               "rcwb",
		"wwwwwwr":            "rwwwwww",
		"wwrrrrrrrr":         "rrrwrrrwrr",
		"mbrrrrrrrrrrrrrrrr": "rrrrrrrmrrrrrrrbrr",
		"bwwwwwwwww":         "wwwwwwwbww",
		"bwwwrrrrrrrrrr":     "rrrwrrrbwrrrwr",
	} {
		var s DiskScheduler[rune]
		for _, name := range arrived {
			s.Push(works[name], name)
		}
		var served strings.Builder
		for name, ok := s.Pop(); ok; name, ok = s.Pop() {
			served.WriteRune(name)
		}
		if served.String() != want {
			t.Errorf("%s was served as %s, not %s", arrived, &served, want)
		}
	}
}
