package mover

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

func assigned(movers int, bounds []string) *records.Assignment {
	a := &records.Assignment{Bounds: bounds}
	for id := range uint64(movers) {
		a.Movers = append(a.Movers, id)
	}
	return a
}

func holds(span records.Span, position string) bool {
	return span.From <= position && (span.End == "" || position < span.End)
}

func TestEachHolderAndEachNodeHasOneMover(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		position := rapid.StringMatching("[op]/[a-c]{0,3}")
		samples := rapid.SliceOf(rapid.Custom(func(t *rapid.T) records.Stretch {
			return records.Stretch{Position: position.Draw(t, "position"), Weight: rapid.Int64Range(1, 1<<40).Draw(t, "weight")}
		})).Draw(t, "samples")
		// The bounds may have been made for another number of movers.
		a := assigned(rapid.IntRange(1, 9).Draw(t, "movers"), rebound(nil, samples, rapid.IntRange(1, 300).Draw(t, "earlier")))
		holder, node := position.Draw(t, "holder"), rapid.IntRange(0, 1023).Draw(t, "node")
		var surveys, audits int
		for _, id := range a.Movers {
			s, _ := shareOf(a, id)
			for _, span := range s.spans {
				if holds(span, holder) {
					surveys++
				}
			}
			if s.has(node) {
				audits++
			}
		}
		if surveys != 1 || audits != 1 {
			t.Fatalf("with the bounds %q, %d survey it and %d audit it", a.Bounds, surveys, audits)
		}
	})
}

// divide has the movers sample some sorted positions, and the leader set bounds, until those stay. It returns what each then has.
func divide(t *testing.T, positions []string, size func(position string) int64, movers int) (shares [][]string) {
	a := assigned(movers, nil)
	for range 4 {
		var samples []records.Stretch
		shares = make([][]string, movers)
		for _, id := range a.Movers {
			var sampled sampler
			s, _ := shareOf(a, id)
			for _, span := range s.spans {
				sampled.beginSpan()
				for _, position := range positions {
					if holds(span, position) {
						shares[id] = append(shares[id], position)
						sampled.add(func() string { return position }, size(position))
					}
				}
			}
			if samples = append(samples, sampled.samples()...); len(sampled.samples()) > mostSamples+len(s.spans) {
				t.Fatalf("a sample has %d positions", len(sampled.samples()))
			}
		}
		bounds := rebound(a.Bounds, samples, movers)
		if slices.Equal(bounds, a.Bounds) {
			return shares
		}
		a.Bounds = bounds
	}
	t.Fatal("the bounds keep changing")
	return nil
}

func TestTheWorkIsDividedEvenlyWhateverTheKeys(t *testing.T) {
	var positions []string
	for i := range 20_000 {
		positions = append(positions, fmt.Sprintf("o/logs/2027/01/%08d", i*i), fmt.Sprintf("o/video/%x", i*7919))
	}
	slices.Sort(positions)
	size := func(position string) int64 {
		if strings.HasPrefix(position, "o/video/") {
			return 64 << 20
		}
		return 1 << 10
	}
	for _, movers := range []int{2, 3, 4, 7, 64} {
		var all, most int64
		for _, share := range divide(t, positions, size, movers) {
			var bytes int64
			for _, position := range share {
				bytes += size(position)
			}
			all, most = all+bytes, max(most, bytes)
		}
		if uneven := float64(most) * float64(movers) / float64(all); uneven > 1.2 {
			t.Errorf("one of %d movers has %.2f times its share", movers, uneven)
		}
	}
}

func TestKeysThatDifferTooLateToTellStayWithOneMover(t *testing.T) {
	var positions []string
	for i := range 1000 {
		positions = append(positions, fmt.Sprintf("o/bucket/%01000d", i))
	}
	if shares := divide(t, positions, func(string) int64 { return 1 }, 4); len(shares[0]) != len(positions) {
		t.Errorf("the first mover has %d", len(shares[0]))
	}
}
