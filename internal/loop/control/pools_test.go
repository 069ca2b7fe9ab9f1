package control_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

// withPool makes the last four of nine nodes the pool "ssd".
func withPool(t *testing.T) *fixture {
	f := newFixtureOf(t, 9)
	f.in.Store.Spec.Nodes, f.in.Store.Spec.Pools = 5, []v1alpha1.Pool{{Name: "ssd", Nodes: 4, Disk: v1alpha1.Disk{Preset: v1alpha1.DiskSSD}}}
	config := f.Config()
	for i := range 4 {
		f.in.Nodes[5+i].ID = pools.Node{Pool: "ssd", Ordinal: i}
		config.Nodes[5+i].Name = f.in.Nodes[5+i].ID.String()
	}
	expect.Value(f.Index.Publish(t.Context(), *config))
	return f
}

// awaitChunks waits until just the nodes that are marked with an x hold any.
func (f *fixture) awaitChunks(want string) {
	f.t.Helper()
	expect.Success(f.t, func() error {
		got, err := []byte(strings.Repeat(".", len(f.Nodes))), f.step()
		for i, node := range f.Nodes {
			if len(node.Chunks()) > 0 {
				got[i] = 'x'
			}
		}
		if string(got) != want {
			return errors.Join(fmt.Errorf("the chunks are on %s, and not on %s", got, want), err)
		}
		return err
	})
}

func TestEachClassIsPlannedForItsPoolsAndKeptThere(t *testing.T) {
	f := withPool(t)
	cold := f.addClass("cold")
	f.hot.Spec.Pools, cold.Spec.Pools = []string{"ssd"}, []string{"default"}
	f.await(cold, "Ready=True")
	f.fill()
	f.awaitCount()
	f.awaitChunks(".....xxxx")
	if hot := f.hot.Status; hot.Plan.Code != "2+2" || cold.Status.Plan.Code != "3+2" || 3*hot.Predicted.Latency.Duration > cold.Status.Predicted.Latency.Duration {
		t.Errorf("the classes are not planned for their own disks: %s", f.statuses())
	}
	if nodes := f.in.Store.Status.Nodes; nodes[4].Name != "" || nodes[6].Name != "ssd-1" {
		t.Errorf("the nodes are %+v", nodes)
	}
	decisions := len(f.hot.Status.History) + len(cold.Status.History)
	f.restart()
	if f.await(f.hot, "Ready=True", "Converged=True"); len(f.hot.Status.History)+len(cold.Status.History) != decisions {
		t.Errorf("a restart has planned again: %s", f.statuses())
	}

	f.hot.Spec.Pools, f.hot.Generation = []string{"ssd", "sdd"}, 2
	f.await(f.hot, "Feasible=False/NoNodes", "Ready=True")
	f.read(0)
	f.in.Store.Spec.Pools[0].Nodes = 3
	if f.await(f.in.Store, "Draining=False/DrainRefused"); !strings.Contains(condition(f.in.Store, "Draining").Message, "no plan for its pools") {
		t.Error(condition(f.in.Store, "Draining"))
	}
	f.hot.Spec.Pools, f.hot.Generation, f.in.Store.Spec.Pools[0].Nodes = []string{"ssd"}, 3, 0
	if f.await(f.in.Store, "Draining=False/DrainRefused"); !strings.Contains(condition(f.in.Store, "Draining").Message, `class "hot" is limited to pool ssd`) {
		t.Error(condition(f.in.Store, "Draining"))
	}

	f.hot.Spec.Pools, f.hot.Generation = []string{"default"}, 4
	f.awaitChunks("xxxxx....")
	expect.Eventually(t, "the pool is drained", func() bool { return f.step() == nil && len(f.loop.Drained()) == 4 })
	f.read(3)
}

func TestAClassDoesNotMoveToPoolsThatCannotKeepItSafe(t *testing.T) {
	f := withPool(t)
	for i := range f.in.Nodes {
		f.in.Nodes[i].Domain = fmt.Sprint("zone-", min(i, 5))
	}
	f.hot.Spec.Pools, f.hot.Spec.Code.DataChunks, f.hot.Spec.Code.TotalChunks, f.hot.Spec.Durability.TolerateDomainFailures = []string{"default"}, 2, 4, 1
	f.await(f.hot, "Ready=True", "Feasible=True")
	f.hot.Spec.Pools, f.hot.Generation = []string{"ssd"}, 2
	f.await(f.hot, "Feasible=False/NoDurableCode")
	if expect.NoError(t, f.step()); fmt.Sprint(f.Config().Class("hot").Pools) != "[default]" {
		t.Errorf("the class is on %v", f.Config().Class("hot").Pools)
	}
}

func TestALostIndexGuessesNoNumber(t *testing.T) {
	f := withPool(t)
	f.fill()
	f.stopMover()
	// The spec shows no sign of it, but ordinals and numbers differ.
	f.in.Store.Spec.Nodes, f.in.Store.Spec.Pools, f.in.IndexPrefix, f.in.Pace = 9, nil, "/empty/", 600
	for i := range f.in.Nodes {
		f.in.Nodes[i].ID = pools.Named(8-i, "")
	}
	fresh := expect.Value(index.Dial(index.Options{Endpoints: f.in.Index, Prefix: f.in.IndexPrefix}))
	defer fresh.Close()
	awaitNames := func(want string) {
		expect.Success(t, func() error {
			_ = f.step()
			config, err := fresh.Config(t.Context())
			if err != nil {
				return err
			}
			got := ""
			for number, node := range config.Nodes {
				if !node.Retired() {
					got += fmt.Sprint(number, ":", pools.Named(number, node.Name), " ")
				}
			}
			if got != want {
				return fmt.Errorf("the nodes are %s", got)
			}
			return nil
		})
	}
	f.Nodes[2].Stop()
	f.Nodes[3].Stop()
	awaitNames("0:8 1:7 4:4 5:3 6:2 7:1 8:0 ")
	f.Nodes[3].Start()
	awaitNames("0:8 1:7 3:5 4:4 5:3 6:2 7:1 8:0 ")
}

func TestAfterALostIndexAnOldVolumeDoesNotTakeTheNumberOfOneInUse(t *testing.T) {
	f := newFixtureOf(t, 6)
	f.in.Store.Spec.Nodes = 5
	f.stopMover()
	old, used := f.Nodes[5], f.Nodes[3]
	expect.Success(t, func() error {
		_ = f.step() // The first call marks a volume.
		identity, err := os.ReadFile(filepath.Join(used.Dir, "volume.json"))
		if err != nil {
			return err
		}
		old.Stop()
		defer old.Start()
		return os.WriteFile(filepath.Join(old.Dir, "volume.json"), identity, 0o600)
	})
	slices.Reverse(f.in.Nodes)
	f.in.IndexPrefix = "/empty/"
	fresh := expect.Value(index.Dial(index.Options{Endpoints: f.in.Index, Prefix: f.in.IndexPrefix}))
	defer fresh.Close()
	f.await(f.in.Store, "Redundant=False/ForeignVolume")
	if got := expect.Value(fresh.Config(t.Context())).Nodes; got[3].Address != used.Address {
		t.Errorf("the nodes are %+v, and number 3 should be %s", got, used.Address)
	}
}

func TestAPoolThatIsSilentAfterALostIndexHoldsUpNoOther(t *testing.T) {
	f := withPool(t)
	fast := f.addClass("fast")
	f.hot.Spec.Pools, fast.Spec.Pools = []string{"default"}, []string{"ssd"}
	f.stopMover()
	f.in.IndexPrefix, f.in.Pace = "/empty/", 600
	for _, node := range f.Nodes[5:] {
		node.Stop()
	}
	f.await(fast, "Feasible=False/NoNodes")
	f.await(f.hot, "Feasible=True")
}

func TestClassesThatShareOnlySomeNodesAreWarned(t *testing.T) {
	f := withPool(t)
	f.addClass("fast").Spec.Pools = []string{"ssd"}
	f.await(f.hot, "Ready=True")
	if warnings := f.hot.Status.Warnings; len(warnings) != 1 || warnings[0].Reason != "SharedNodes" || f.hot.Status.Plan.TotalChunks != 9 {
		t.Errorf("status: %s", f.statuses())
	}
}

func TestANodeIsRetiredFromTheMiddleAndTheRestKeepTheirNumbers(t *testing.T) {
	f := withPool(t)
	f.fill()
	f.awaitCount()
	spec := &f.in.Store.Spec
	spec.RetiredNodes = []int32{1}
	if f.await(f.in.Store, "Draining=False/DrainRefused"); !strings.Contains(condition(f.in.Store, "Draining").Message, "to take their place") {
		t.Error(condition(f.in.Store, "Draining"))
	}
	spec.Nodes = 4
	expect.Eventually(t, "the node is drained", func() bool { return f.step() == nil && fmt.Sprint(f.loop.Drained()) == "[1]" })
	f.in.Nodes = slices.Delete(f.in.Nodes, 1, 2)
	f.Nodes[1].Stop()
	expect.Eventually(t, "its place is empty", func() bool { return f.step() == nil && f.Config().Nodes[1].Retired() })
	f.await(f.in.Store, "Ready=True", "Redundant=True")
	if status := f.in.Store.Status; status.Nodes[1].Health != v1alpha1.NodeRetired || status.ReadyNodes != 8 || status.WantedNodes != 8 || condition(f.in.Store, "Draining").Type != "" {
		t.Errorf("status: %s", f.statuses())
	}
	f.read(0)
	expect.Eventually(t, "fsck is content", func() bool { return expect.Value(recovery.Store{Index: f.Index}.Check(t.Context(), false)).Clean() })

	// With the index lost, only the volumes know the numbers.
	numbered := f.Config().Nodes
	f.stopMover()
	f.in.IndexPrefix = "/empty/"
	fresh := expect.Value(index.Dial(index.Options{Endpoints: f.in.Index, Prefix: f.in.IndexPrefix}))
	defer fresh.Close()
	f.in.Nodes = slices.SortedFunc(slices.Values(f.in.Nodes), func(a, b control.Node) int { return strings.Compare(a.Address, b.Address) })
	f.await(f.in.Store, "Redundant=False/ForeignVolume")
	if got := expect.Value(fresh.Config(t.Context())).Nodes; !slices.Equal(got, numbered) {
		t.Errorf("the nodes were %+v, and are %+v", numbered, got)
	}
	if r := expect.Value(recovery.Store{Index: fresh}.Rebuild(t.Context(), recovery.RebuildOptions{})); r.Objects != 4 || len(r.Skipped) > 0 {
		t.Errorf("rebuilt %+v", r)
	}
}
