package lifecyclexml

import (
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// Format undoes Parse.
func Format(rules []lifecycle.Rule) (doc wire.LifecycleConfiguration) {
	for _, r := range rules {
		out := wire.LifecycleRule{ID: r.ID, Status: "Enabled"}
		if r.Disabled {
			out.Status = "Disabled"
		}
		if r.Spelling == lifecycle.PrefixInRule {
			out.Prefix = []wire.Key{wire.Key(r.Prefix)}
		} else {
			out.Filter = filter(&r)
		}
		out.Transition, out.Expiration = actions(r.Current, false)
		out.NoncurrentVersionTransition, out.NoncurrentVersionExpiration = actions(r.Noncurrent, true)
		if r.ExpireMarkers && out.Expiration == nil {
			out.Expiration = []wire.LifecycleAction{{ExpiredObjectDeleteMarker: new(true)}}
		}
		if r.AbortAfter > 0 {
			out.AbortIncompleteMultipartUpload = &wire.AbortIncompleteMultipartUpload{DaysAfterInitiation: int32(r.AbortAfter)}
		}
		doc.Rules = append(doc.Rules, out)
	}
	return doc
}

func filter(r *lifecycle.Rule) *wire.LifecycleFilter {
	f := wire.Predicates{Tags: wire.Tags(r.Tags)}
	if r.Prefix != "" || r.Spelling == lifecycle.PrefixInFilter {
		f.Prefix = []wire.Key{wire.Key(r.Prefix)}
	}
	if r.LargerThan != nil {
		f.ObjectSizeGreaterThan = []int64{*r.LargerThan}
	}
	if r.SmallerThan != nil {
		f.ObjectSizeLessThan = []int64{*r.SmallerThan}
	}
	if len(f.Prefix)+len(f.Tags)+len(f.ObjectSizeGreaterThan)+len(f.ObjectSizeLessThan) > 1 {
		return &wire.LifecycleFilter{And: &f}
	}
	return &wire.LifecycleFilter{Predicates: f}
}

func actions(steps []lifecycle.Step, noncurrent bool) (transitions, expirations []wire.LifecycleAction) {
	for _, s := range steps {
		a := wire.LifecycleAction{StorageClass: s.StorageClass}
		switch days := new(int32(s.Days)); {
		case s.Date != 0:
			a.Date = wire.Time(time.Unix(s.Date, 0))
		case !noncurrent:
			a.Days = days
		case s.Days > 0 || !s.Expire:
			a.NoncurrentDays = days
		}
		if s.Keep > 0 {
			a.NewerNoncurrentVersions = new(int32(s.Keep))
		}
		if s.Expire {
			expirations = append(expirations, a)
		} else {
			transitions = append(transitions, a)
		}
	}
	return transitions, expirations
}
