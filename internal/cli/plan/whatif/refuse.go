package whatif

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/routing"
)

// checkStore refuses the edits that a cluster would, and one whose effect cannot be known.
func (q *Question) checkStore() error {
	if q.dev {
		return nil
	}
	problems := []error{manifest.CheckEdit(q.running.store, q.asked.store)}
	was, now := q.running.store.Spec.DeepCopy(), q.asked.store.Spec.DeepCopy()
	was.SetDefaults()
	now.SetDefaults()
	if now.TopologyKey != was.TopologyKey && now.FailureDomains == 0 {
		problems = append(problems, fmt.Errorf("the store has not seen the domains of topologyKey %q: say how many there are in spec.failureDomains", now.TopologyKey))
	}
	return errors.Join(problems...)
}

// checkClaims refuses a changed class that claims the objects of one that the file leaves alone.
// The file's own classes were compared when it was read.
func (q *Question) checkClaims(changed *v1alpha1.CodedStorageClass, inFile []*v1alpha1.CodedStorageClass) error {
	var problems []error
	for _, rival := range q.running.classes {
		if slices.ContainsFunc(inFile, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == rival.Name }) {
			continue
		}
		for _, claim := range routing.Wanted(changed) {
			if slices.Contains(routing.Wanted(rival), claim) {
				problems = append(problems, fmt.Errorf("class %q clashes with the running class %q, which already %s", changed.Name, rival.Name, claim))
			}
		}
	}
	return errors.Join(problems...)
}
