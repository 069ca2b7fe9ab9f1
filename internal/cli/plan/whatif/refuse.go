package whatif

import (
	"errors"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// checkStore refuses the edits that a cluster would, and one whose effect cannot be known.
func (q *Question) checkStore() error {
	if q.dev {
		return nil
	}
	var problems []error
	was, now := q.running.store.Spec.DeepCopy(), q.asked.store.Spec.DeepCopy()
	was.SetDefaults()
	now.SetDefaults()
	checkVolume := func(field string, was, now v1alpha1.Volume) {
		if now.Size.Cmp(was.Size) < 0 {
			problems = append(problems, fmt.Errorf("spec.%s.size cannot be lowered from %s to %s", field, &was.Size, &now.Size))
		}
		if !equality.Semantic.DeepEqual(now.StorageClassName, was.StorageClassName) {
			problems = append(problems, fmt.Errorf("spec.%s.storageClassName cannot be changed", field))
		}
	}
	checkVolume("volume", was.Volume, now.Volume)
	checkVolume("indexVolume", was.IndexVolume, now.IndexVolume)
	if (was.ExternalIndex == nil) != (now.ExternalIndex == nil) {
		problems = append(problems, errors.New("spec.externalIndex cannot be added or removed"))
	}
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
		clash := func(what string) {
			problems = append(problems, fmt.Errorf("class %q clashes with the running class %q, which already %s", changed.Name, rival.Name, what))
		}
		if changed.Spec.Default && rival.Spec.Default {
			clash("is the default")
		}
		if name := changed.Spec.S3StorageClass; name != "" && name == rival.Spec.S3StorageClass {
			clash("answers to " + name)
		}
		for _, bucket := range changed.Spec.Buckets {
			if slices.Contains(rival.Spec.Buckets, bucket) {
				clash("has bucket " + bucket)
			}
		}
	}
	return errors.Join(problems...)
}
