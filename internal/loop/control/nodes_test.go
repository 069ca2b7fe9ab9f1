package control_test

import (
	"slices"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/test/expect"
)

func TestStatusFollowsADrain(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code = v1alpha1.Code{TotalChunks: 4, DataChunks: 2, Groups: 1}
	f.fill()
	f.awaitCount()
	f.in.Store.Annotations, f.in.Store.Spec.Nodes = map[string]string{v1alpha1.PausedAnnotation: "true"}, 4
	f.await(f.in.Store, "Draining=False/Paused")
	f.in.Store.Annotations = nil
	f.await(f.in.Store, "Draining=True/Moving")
	if !slices.ContainsFunc(f.events, func(e control.Event) bool { return e.Reason == "Moving" && !e.Warning }) {
		t.Errorf("no event announced the drain: %+v", f.events)
	}

	f.in.Store.Spec.Nodes = 5
	expect.Eventually(f.t, "the drain is called off", func() bool { return f.step() == nil && !f.Config().Nodes[4].Draining })
	if c := condition(f.in.Store, "Draining"); c.Type != "" || f.loop.Drained() {
		t.Errorf("the store still has %+v", c)
	}
}

func TestChunksFollowANodeIntoAnotherDomain(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code = v1alpha1.Code{TotalChunks: 4, DataChunks: 2, Groups: 1}
	// Each object must use the nodes that are alone in their domains, and one of the pair.
	for _, domains := range [][]string{{"a", "a", "b", "c", "d"}, {"a", "e", "b", "c", "c"}} {
		for i, domain := range domains {
			f.in.Nodes[i].Domain = domain
		}
		if f.hot.Status.Plan == nil {
			f.fill()
		}
		expect.Eventually(f.t, "each domain has one chunk of each object", func() bool {
			held := map[string]int{}
			for i, domain := range domains {
				held[domain] += len(f.Nodes[i].Chunks())
			}
			return f.step() == nil && !slices.ContainsFunc(domains, func(domain string) bool { return held[domain] != 4 })
		})
	}
	f.read(0)
}
