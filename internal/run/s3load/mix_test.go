package s3load

import (
	"math"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// near allows seven standard deviations of a count of draws.
func near(count, draws int, share float64) bool {
	mean := float64(draws) * share
	return math.Abs(float64(count)-mean) <= 7*math.Sqrt(mean)+3
}

func TestRanksFollowZipfsLaw(t *testing.T) {
	const draws = 100_000
	for _, n := range []int{1, 2, 20} {
		for _, s := range []float64{0.01, 0.7, 1, 1 + 1e-15, 2.5, 100} {
			counts, total := make([]int, n+1), 0.0
			for range draws {
				counts[zipfRank(n, s)]++
			}
			for r := 1; r <= n; r++ {
				total += math.Pow(float64(r), -s)
			}
			for r := 1; r <= n; r++ {
				if share := math.Pow(float64(r), -s) / total; !near(counts[r], draws, share) {
					t.Errorf("rank %d of %d with exponent %g: %d draws, want a share of %g", r, n, s, counts[r], share)
				}
			}
		}
	}
}

func TestEachSizeGetsItsShareWhateverThePopularity(t *testing.T) {
	const draws = 100_000
	shares := []Share{{10, 69.9}, {20, 0.1}, {30, 30}}
	for _, count := range []int{3, 1000} {
		all := expect.Value(Mix{Count: count, Sizes: shares}.groups())
		if last := all[len(all)-1]; last.first+last.count != count {
			t.Errorf("%d objects became %+v", count, all)
		}
		for _, zipf := range []float64{0, 0.8, 3} {
			counts := map[int64]int{}
			for range draws {
				counts[all.sizeOf(all.pick(zipf))]++
			}
			for _, s := range shares {
				if !near(counts[s.Bytes], draws, s.Weight/100) {
					t.Errorf("%d objects with exponent %g: %v", count, zipf, counts)
				}
			}
		}
	}
}

func TestAMixThatCannotBeMadeIsRefused(t *testing.T) {
	one := []Share{{1, 1}}
	for want, mix := range map[string]Mix{
		"at least one size": {Count: 1},
		"as many objects":   {Count: 1, Sizes: []Share{{1, 1}, {2, 1}}},
		"weight above zero": {Count: 1, Sizes: []Share{{1, math.NaN()}}},
		"1 GiB":             {Count: 1, Sizes: []Share{{2 << 30, 1}}},
		"exponent":          {Count: 1, Sizes: one, Zipf: -1},
	} {
		if _, err := mix.groups(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", mix, err, want)
		}
	}
}
