// Package spelling finds the name that a user most likely meant. It only ever
// suggests: no caller may act on a guess.
package spelling

import (
	"slices"
	"strings"
	"unicode"
)

// Closest returns the name nearest to word, if one is near enough to be a slip
// of the hand, or else the only name that contains word or is contained in it.
// Case and punctuation do not count.
func Closest(word string, names []string) (string, bool) {
	typed := fold(word)
	best, least := "", min(len(typed)/3, 3)+1
	var related []string
	for _, name := range slices.Sorted(slices.Values(names)) {
		known := fold(name)
		if len(typed) < 2*len(known)+3 {
			if d := distance(typed, known); d < least {
				best, least = name, d
			}
		}
		if min(len(typed), len(known)) >= 4 &&
			(strings.Contains(string(known), string(typed)) || strings.Contains(string(typed), string(known))) {
			related = append(related, name)
		}
	}
	if best == "" && len(related) == 1 {
		best = related[0]
	}
	return best, best != ""
}

// Hint is "; did you mean NAME?" for the [Closest] name, or else a list of them all.
func Hint(word string, names []string) string {
	if name, ok := Closest(word, names); ok {
		return "; did you mean " + name + "?"
	}
	return "; use one of " + strings.Join(slices.Sorted(slices.Values(names)), ", ")
}

func fold(s string) []rune {
	return slices.DeleteFunc([]rune(strings.ToLower(s)), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
