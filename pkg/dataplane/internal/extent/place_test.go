package extent

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/test/expect"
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
		home, err := stateOf(domains).Placer(records.Version{15: rapid.Byte().Draw(t, "version")}, 0, groups, nil).Home(n)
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
		old, _ := before.Placer(records.Version{}, part, 1, nil).Home(n)
		home, _ := after.Placer(records.Version{}, part, 1, nil).Home(n)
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
	home, err := stateOf(make([]string, 12)).Placer(records.Version{8: 1, 15: 2}, 3, 2, nil).Home(4)
	if got, want := fmt.Sprint(home), "[8 4 10 0 7 1 11 3]"; err != nil || got != want {
		t.Errorf("got %s, %v; want %s. A change here has the mover move every store's data", got, err, want)
	}
}

func TestNodesFillInProportionToTheirSizes(t *testing.T) {
	const objects = 20_000
	// Six nodes have a size of 4, and six of 12. No node can hold more than one chunk of an object.
	for _, c := range []struct {
		hosts, n     int
		small, large float64
	}{{12, 3, 0.125, 0.375}, {12, 6, 0.25, 0.75}, {12, 9, 0.5, 1}, {3, 6, 0.25, 0.75}, {6, 4, 1.0 / 6, 0.5}} {
		config, domains, weights := &records.Config{}, []string(nil), []float64(nil)
		for node := range 12 {
			domains, weights = append(domains, fmt.Sprint(node%c.hosts)), append(weights, float64(4+node/6*8))
			config.Nodes = append(config.Nodes, records.Node{Domain: domains[node], Weight: int64(weights[node])})
		}
		state, held := newState(config, nil), make([]float64, 12)
		for part := range objects {
			for _, node := range expect.Value(state.Placer(records.Version{}, part, 1, nil).Home(c.n)) {
				held[node] += 1.0 / objects
			}
		}
		group := layout.Deal(12, domains, 1)[0]
		for i, shares := range group.Held(c.n, weights) {
			for j, planned := range shares {
				node := group[i][j]
				ideal, got := []float64{c.small, c.large}[node/6], held[node]
				if math.Abs(planned-ideal) > 1e-9 || math.Abs(got/ideal-1) > 0.15 {
					t.Errorf("%+v: node %d holds a chunk of %.3f of the objects; the planner assumes %.3f, and its share is %.3f", c, node, got, planned, ideal)
				}
			}
		}
	}
}

func TestDisksOfNearlyOneSizeAreAlike(t *testing.T) {
	config := &records.Config{}
	for node := range 12 {
		config.Nodes = append(config.Nodes, records.Node{Weight: 4000 + int64(node)})
	}
	weighed, plain := newState(config, nil), stateOf(make([]string, 12))
	for part := range 1000 {
		if !slices.Equal(expect.Value(weighed.Placer(records.Version{}, part, 1, nil).Home(6)), expect.Value(plain.Placer(records.Version{}, part, 1, nil).Home(6))) {
			t.Fatal("an upgrade would move part", part)
		}
	}
}
