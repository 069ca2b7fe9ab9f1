package layout_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/pkg/internal/layout"
)

func TestStripe(t *testing.T) {
	for _, c := range []struct {
		object int64
		n, k   int
		shard  int64
	}{
		{0, 5, 1, 0},
		{layout.TinyBytes, 5, 1, layout.TinyBytes},
		{layout.TinyBytes + 1, 12, 8, layout.TinyBytes/8 + 1},
		{1 << 40, 12, 8, layout.StripeBytes / 8},
	} {
		if n, k, shard := layout.Stripe(12, 8, 0, c.object); n != c.n || k != c.k || shard != c.shard {
			t.Errorf("%d bytes: (%d,%d) with shards of %d, want %+v", c.object, n, k, shard, c)
		}
	}
}

func TestDealIsAnEvenPartition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		domains := rapid.SliceOfN(rapid.SampledFrom([]string{"", "a", "b", "c"}), 1, 30).Draw(t, "domains")
		groups := layout.Deal(len(domains), domains, rapid.IntRange(1, len(domains)).Draw(t, "groups"))
		var all []int
		shares := map[string][]int{"a": make([]int, len(groups)), "b": make([]int, len(groups)), "c": make([]int, len(groups))}
		for i, group := range groups {
			if spare := group.Size() - len(domains)/len(groups); spare != 0 && spare != 1 {
				t.Fatalf("uneven groups: %v", groups)
			}
			for _, nodes := range group {
				all = append(all, nodes...)
				name := domains[nodes[0]]
				if slices.ContainsFunc(nodes, func(node int) bool { return domains[node] != name }) || name == "" && len(nodes) > 1 {
					t.Fatalf("%v mixes domains", nodes)
				}
				if name != "" {
					shares[name][i] = len(nodes)
				}
			}
		}
		if slices.Sort(all); len(all) != len(domains) || len(slices.Compact(all)) != len(domains) {
			t.Fatalf("not a partition: %v", groups)
		}
		for name, share := range shares {
			if slices.Max(share)-slices.Min(share) > 1 {
				t.Fatalf("domain %s is dealt as %v", name, share)
			}
		}
	})
}

// The naive way to spread chunks is to go round the domains in any order.
func TestWorstLossMatchesGoingRound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var group layout.Group
		for _, size := range rapid.SliceOfN(rapid.IntRange(1, 6), 1, 6).Draw(t, "sizes") {
			group = append(group, make([]int, size))
		}
		n := rapid.IntRange(1, group.Size()).Draw(t, "n")
		held := make([]int, len(group))
		for i, placed := 0, 0; placed < n; i = (i + 1) % len(group) {
			if held[i] < len(group[i]) {
				held[i]++
				placed++
			}
		}
		slices.Sort(held)
		lost := 0
		for i, got := range group.WorstLoss(n) {
			if lost += held[len(held)-1-i]; got != lost {
				t.Fatalf("%d domains hold %d chunks, want %d", i+1, got, lost)
			}
		}
	})
}
