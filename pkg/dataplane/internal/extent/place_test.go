package extent

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

func stateOf(domains []string) *State {
	config := &records.Config{}
	for _, domain := range domains {
		config.Nodes = append(config.Nodes, records.Node{Domain: domain})
	}
	return newState(config, nil)
}

func TestPlacementSurvivesWhatThePlannerPromises(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		domains := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "c", "d"}), 1, 24).Draw(t, "domains")
		groups := rapid.IntRange(1, len(domains)).Draw(t, "groups")
		n := rapid.IntRange(1, len(domains)/groups).Draw(t, "n")
		home, err := stateOf(domains).Placer(records.Version{15: rapid.Byte().Draw(t, "version")}, 0, groups).Home(n)
		if err != nil {
			t.Fatal(err)
		}
		if len(slices.Compact(slices.Sorted(slices.Values(home)))) != n*groups {
			t.Fatalf("a node is used twice: %v", home)
		}
		for g, group := range layout.Deal(len(domains), domains, groups) {
			crowd := map[string]int{}
			for _, node := range home[g*n:][:n] {
				if crowd[domains[node]]++; !slices.Contains(slices.Concat(group...), node) || crowd[domains[node]] > group.WorstLoss(n)[0] {
					t.Fatalf("group %d, of nodes %v, is placed on %v", g, group, home[g*n:][:n])
				}
			}
		}
	})
}

func TestANewNodeTakesItsShareAndNothingElseMoves(t *testing.T) {
	const objects, n = 4000, 6
	before, after := stateOf(make([]string, 11)), stateOf(make([]string, 12))
	held := make([]int, 12)
	for part := range objects {
		old, _ := before.Placer(records.Version{}, part, 1).Home(n)
		home, _ := after.Placer(records.Version{}, part, 1).Home(n)
		for _, node := range home {
			if held[node]++; node != 11 && !slices.Contains(old, node) {
				t.Fatalf("part %d moved from %v to %v", part, old, home)
			}
		}
	}
	if slices.Min(held) < 1850 || slices.Max(held) > 2150 {
		t.Errorf("each node should hold about 2,000 chunks: %v", held)
	}
}

func TestPlacementNeverChanges(t *testing.T) {
	home, err := stateOf(make([]string, 12)).Placer(records.Version{8: 1, 15: 2}, 3, 2).Home(4)
	if got, want := fmt.Sprint(home), "[8 4 10 0 7 1 11 3]"; err != nil || got != want {
		t.Errorf("got %s, %v; want %s. A change here has the mover move every store's data", got, err, want)
	}
}
