package control

import (
	"cmp"
	"maps"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// A nodeSet is some nodes and the classes that use just those, in one pass. Each has a tuner of its own.
type nodeSet struct {
	pools.Set
	*tuning
	in    tuner.Input
	tuned tuner.Output
}

func recommends(class *v1alpha1.CodedStorageClass) bool {
	return class.Spec.UpdateMode == v1alpha1.UpdateRecommend
}

func (p *pass) class(name string) *v1alpha1.CodedStorageClass {
	if i := slices.IndexFunc(p.classes, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == name }); i >= 0 {
		return p.classes[i]
	}
	return nil
}

func (in *Input) nodeNames() (nodes []pools.Node) {
	for _, node := range in.Nodes {
		nodes = append(nodes, node.ID)
	}
	return nodes
}

// unusable says why a class is in no set, or returns "".
func (p *pass) unusable(class *v1alpha1.CodedStorageClass) string {
	return pools.Unusable(class, pools.All(&p.Store.Spec), p.nodeNames())
}

// divide gives the pass its sets, and ends the tuning of any that has gone.
func (l *Loop) divide(p *pass) {
	usable := slices.DeleteFunc(slices.Clone(p.classes), func(c *v1alpha1.CodedStorageClass) bool { return p.unusable(c) != "" })
	gone := maps.Clone(l.tunings)
	for _, set := range pools.Split(usable, p.nodeNames()) {
		key := set.String()
		delete(gone, key)
		l.tunings[key] = cmp.Or(l.tunings[key], new(tuning))
		p.sets = append(p.sets, &nodeSet{Set: set, tuning: l.tunings[key]})
	}
	for key, t := range gone {
		t.planner.stop()
		delete(l.tunings, key)
	}
}

// setOf returns a class's set. One that can use no nodes gets a set that says so.
func (p *pass) setOf(class *v1alpha1.CodedStorageClass) *nodeSet {
	if i := slices.IndexFunc(p.sets, func(s *nodeSet) bool { return slices.Contains(s.Classes, class) }); i >= 0 {
		return p.sets[i]
	}
	why := no("NoNodes", "spec.pools: %s.", p.unusable(class))
	blind := unknown(why.Reason, "%s", why.Message)
	return &nodeSet{tuned: tuner.Output{Classes: map[string]tuner.Report{class.Name: {Feasible: why, SLOMet: blind, ModelAccurate: blind}}}}
}

func (p *pass) planning() bool {
	return slices.ContainsFunc(p.sets, func(s *nodeSet) bool { return s.tuned.Planning })
}

// within returns those of some nodes that are in a set.
func (v *view) within(set pools.Set, numbers []int) []int {
	return slices.DeleteFunc(slices.Clone(numbers), func(number int) bool { return !set.Has(v.members[number].ID) })
}

func (p *pass) problemOn(classes []*v1alpha1.CodedStorageClass, numbers []int) (planner.Problem, error) {
	nodes := make([]translate.Node, len(numbers))
	for i, number := range numbers {
		nodes[i] = p.members[number].Node.Node
	}
	return translate.Problem(p.Store, classes, nodes)
}
