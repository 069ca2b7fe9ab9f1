package control

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/routing"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

func sameRoutes(a, b *index.Class) bool {
	return a != nil && a.Default == b.Default && a.StorageClass == b.StorageClass && slices.Equal(a.Buckets, b.Buckets)
}

// claimant returns the class that has a claim, or "".
func claimant(config *index.Config, c routing.Claim) string {
	for _, class := range config.Classes {
		if slices.Contains(routing.Claims(class.Default, class.StorageClass, class.Buckets), c) {
			return class.Name
		}
	}
	return ""
}

// route gives each claim to the class that has it already, or else to the oldest that wants it.
func (p *pass) route(next, old *index.Config) {
	granted := map[routing.Claim]string{}
	for _, incumbents := range []bool{true, false} {
		for _, class := range p.classes {
			for _, c := range routing.Wanted(class) {
				if granted[c] == "" && next.Class(class.Name) != nil && (!incumbents || claimant(old, c) == class.Name) {
					granted[c] = class.Name
				}
			}
		}
	}
	for i := range next.Classes {
		class := &next.Classes[i]
		for _, c := range routing.Wanted(p.class(class.Name)) {
			switch {
			case granted[c] != class.Name:
			case c.Field == routing.Default:
				class.Default = true
			case c.Field == routing.StorageClass:
				class.StorageClass = c.Value
			default:
				class.Buckets = append(class.Buckets, c.Value)
			}
		}
	}
}

// conflict names a claim of a class that another has, or returns "".
func conflict(config *index.Config, class *v1alpha1.CodedStorageClass) string {
	for _, c := range routing.Wanted(class) {
		if other := claimant(config, c); other != class.Name {
			return fmt.Sprintf("Class %q already has spec.%s %s, and keeps those objects. Remove it from one of the two.", other, c.Field, c.Value)
		}
	}
	return ""
}
