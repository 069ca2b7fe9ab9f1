package control

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/planner"
)

func recommends(class *v1alpha1.CodedStorageClass) bool {
	return class.Spec.UpdateMode == v1alpha1.UpdateRecommend
}

func (p *pass) class(name string) *v1alpha1.CodedStorageClass {
	if i := slices.IndexFunc(p.classes, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == name }); i >= 0 {
		return p.classes[i]
	}
	return nil
}

// allNodes returns the input's nodes, and after them any published ones that it lacks and that may hold chunks.
func (p *pass) allNodes() []index.Node {
	var nodes []index.Node
	for _, node := range p.Nodes {
		nodes = append(nodes, index.Node{Address: node.Address, Domain: node.Domain})
	}
	if p.config != nil && len(p.config.Nodes) > len(nodes) && !p.emptyFrom(len(nodes)) {
		nodes = append(nodes, p.config.Nodes[len(nodes):]...)
	}
	return nodes
}

// problem states the store for spec.nodes, or for all nodes if the rest cannot be drained.
func (p *pass) problem() (planner.Problem, error) {
	nodes, keep := p.allNodes(), int(p.Store.Spec.Nodes)
	problem, err := p.problemOn(nodes[:keep])
	if err != nil || len(nodes) == keep {
		return problem, err
	}
	whole, err := p.problemOn(nodes)
	if p.drainRefused = p.refuseDrain(problem, whole); p.drainRefused != "" {
		return whole, err
	}
	return problem, nil
}

func (p *pass) problemOn(nodes []index.Node) (planner.Problem, error) {
	var domains []string
	if slices.ContainsFunc(nodes, func(n index.Node) bool { return n.Domain != "" }) {
		for _, node := range nodes {
			domains = append(domains, node.Domain)
		}
	}
	// Chunks are placed by the nodes' real domains, so no others may be assumed.
	store := &v1alpha1.CodedStore{Spec: p.Store.Spec}
	store.Spec.Nodes, store.Spec.FailureDomains = int32(len(nodes)), 0
	return translate.Problem(store, p.classes, domains)
}

// refuseDrain says why the store cannot do with the nodes of the smaller problem, or returns "".
func (p *pass) refuseDrain(smaller, whole planner.Problem) string {
	if p.config == nil {
		return ""
	}
	// Once a drain has begun, chunks that have moved take room twice for a while. If it does run out, it waits and says so.
	begun := smaller.Nodes < len(p.config.Nodes) && p.config.Nodes[smaller.Nodes].Draining
	if lack := p.lacksRoom(smaller.Nodes); lack != "" && !begun {
		return lack
	}
	for _, running := range p.config.Classes {
		class, fits := p.class(running.Name), codeOf(&running).FitsOn(smaller.Nodes)
		if class == nil {
			if !fits {
				return fmt.Sprintf("class %q is gone, and its objects need %d nodes", running.Name, max(running.N*running.Groups, running.Tiering.N*running.Tiering.Groups))
			}
			continue
		}
		smaller.Classes, whole.Classes = []planner.Class{translate.Class(class)}, []planner.Class{translate.Class(class)}
		if refusal, ok := errors.AsType[*planner.SpecError](planner.Check(smaller)); ok && (!fits || planner.Check(whole) == nil) {
			return fmt.Sprintf("class %q: %s", running.Name, translate.Explain(refusal))
		}
		smaller.Classes[0].Pin = codeOf(&running)
		if (recommends(class) || p.Store.Paused()) && planner.Check(smaller) != nil {
			return fmt.Sprintf("class %q needs another code, and it only recommends or the store is paused", running.Name)
		}
	}
	return ""
}
