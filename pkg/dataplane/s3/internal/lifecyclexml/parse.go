// Package lifecyclexml turns S3's lifecycle configuration into rules, and back.
//
// A rule deletes data, so one with an element that is unknown or repeated is refused: to pass over it could widen the rule.
package lifecyclexml

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// Limits, as on AWS.
const maxRules, maxID, maxKeep = 1000, 255, 100

// Parse names each rule that has no ID. Its error is an [apierr.Error].
func Parse(data []byte) ([]lifecycle.Rule, error) {
	var doc wire.LifecycleConfiguration
	if err := wire.Unmarshal(data, &doc); err != nil {
		return nil, err
	}
	if err := doc.Check(); err != nil {
		return nil, err
	}
	if len(doc.Rules) == 0 || len(doc.Rules) > maxRules {
		return nil, apierr.MalformedXML.New("A lifecycle configuration must have 1 to %d rules.", maxRules)
	}
	rules, ids := make([]lifecycle.Rule, len(doc.Rules)), map[string]bool{}
	for i := range doc.Rules {
		p := parser{Rule: &rules[i], number: i + 1}
		if p.parse(&doc.Rules[i]); ids[p.ID] {
			p.fail(apierr.InvalidArgument, "its ID is that of another rule")
		}
		if ids[p.ID] = true; p.err != nil {
			return nil, p.err
		}
	}
	return rules, nil
}

// A parser keeps its first error.
type parser struct {
	*lifecycle.Rule
	number int
	err    error
}

func (p *parser) fail(code apierr.Code, format string, args ...any) {
	p.err = cmp.Or(p.err, code.New("Rule %d is refused: %s.", p.number, fmt.Sprintf(format, args...)))
}

func (p *parser) known(s wire.Strict) { p.err = cmp.Or(p.err, s.Check()) }

func (p *parser) parse(r *wire.LifecycleRule) {
	p.known(r.Strict)
	if p.ID = cmp.Or(r.ID, rand.Text()); len(p.ID) > maxID {
		p.fail(apierr.InvalidArgument, "its ID is longer than %d bytes", maxID)
	}
	if p.Disabled = r.Status == "Disabled"; !p.Disabled && r.Status != "Enabled" {
		p.fail(apierr.MalformedXML, "its Status must be Enabled or Disabled")
	}
	p.parseFilter(r)
	if len(r.Expiration) > 1 || len(r.NoncurrentVersionExpiration) > 1 {
		p.fail(apierr.MalformedXML, "it has an expiration twice")
	}
	p.Current = append(p.steps(r.Transition, false, false), p.steps(r.Expiration, true, false)...)
	p.Noncurrent = append(p.steps(r.NoncurrentVersionTransition, false, true), p.steps(r.NoncurrentVersionExpiration, true, true)...)
	p.checkOrder(p.Current)
	p.checkOrder(p.Noncurrent)
	if abort := r.AbortIncompleteMultipartUpload; abort != nil {
		if p.AbortAfter = int(abort.DaysAfterInitiation); p.AbortAfter < 1 {
			p.fail(apierr.InvalidArgument, "DaysAfterInitiation must be at least 1")
		}
	}
	switch narrowed := len(p.Tags) > 0 || p.LargerThan != nil || p.SmallerThan != nil; {
	case narrowed && (p.ExpireMarkers || p.AbortAfter > 0):
		p.fail(apierr.InvalidRequest, "delete markers and uploads cannot be filtered by tag or size")
	case len(p.Current)+len(p.Noncurrent)+p.AbortAfter == 0 && !p.ExpireMarkers:
		p.fail(apierr.InvalidRequest, "it has no action")
	}
}

func (p *parser) parseFilter(r *wire.LifecycleRule) {
	prefixes := r.Prefix
	if r.Filter != nil {
		for _, f := range []*wire.Predicates{&r.Filter.Predicates, r.Filter.And} {
			if f != nil {
				prefixes = append(prefixes, f.Prefix...)
				p.addPredicates(f)
			}
		}
	}
	switch {
	case len(prefixes) > 1 || len(r.Prefix) > 0 && r.Filter != nil:
		p.fail(apierr.MalformedXML, "it has more than one prefix, or one beside its Filter")
	case len(r.Prefix) > 0:
		p.Prefix, p.Spelling = string(prefixes[0]), lifecycle.PrefixInRule
	case len(prefixes) > 0:
		p.Prefix, p.Spelling = string(prefixes[0]), lifecycle.PrefixInFilter
	}
	if p.LargerThan != nil && p.SmallerThan != nil && *p.LargerThan >= *p.SmallerThan {
		p.fail(apierr.InvalidArgument, "ObjectSizeGreaterThan must be below ObjectSizeLessThan")
	}
}

func (p *parser) addPredicates(f *wire.Predicates) {
	p.known(f.Strict)
	for _, tag := range f.Tags {
		if _, repeated := p.Tags[tag.Key]; repeated || tag.Key == "" {
			p.fail(apierr.InvalidRequest, "the key of the tag %q is empty or repeated", tag.Key)
		}
		if p.Tags == nil {
			p.Tags = map[string]string{}
		}
		p.Tags[tag.Key] = tag.Value
	}
	bound := func(to **int64, given []int64) {
		for _, size := range given {
			if *to != nil || size < 0 {
				p.fail(apierr.InvalidArgument, "a bound on size is negative or repeated")
			}
			*to = &size
		}
	}
	bound(&p.LargerThan, f.ObjectSizeGreaterThan)
	bound(&p.SmallerThan, f.ObjectSizeLessThan)
}

func (p *parser) steps(actions []wire.LifecycleAction, expire, noncurrent bool) (steps []lifecycle.Step) {
	for _, a := range actions {
		p.known(a.Strict)
		s, days, misplaced := lifecycle.Step{Expire: expire, StorageClass: a.StorageClass}, a.Days, a.NoncurrentDays != nil || a.NewerNoncurrentVersions != nil
		if noncurrent {
			days, misplaced = a.NoncurrentDays, a.Days != nil || a.Date != ""
		}
		if misplaced || expire != (a.StorageClass == "") || a.ExpiredObjectDeleteMarker != nil && (noncurrent || !expire) {
			p.fail(apierr.MalformedXML, "an action lacks its StorageClass, or has an element of another kind of action")
		}
		if keep := a.NewerNoncurrentVersions; keep != nil {
			if s.Keep = int(*keep); s.Keep < 1 || s.Keep > maxKeep {
				p.fail(apierr.InvalidArgument, "NewerNoncurrentVersions must be from 1 to %d", maxKeep)
			}
		}
		markers := a.ExpiredObjectDeleteMarker != nil && *a.ExpiredObjectDeleteMarker
		switch {
		case days != nil && a.Date == "" && !markers:
			if s.Days = int(*days); s.Days < 0 || s.Days == 0 && expire {
				p.fail(apierr.InvalidArgument, "an expiration needs at least 1 day, and a transition at least 0")
			}
		case days == nil && a.Date != "" && !markers:
			s.Date = p.parseDate(a.Date)
		case days == nil && a.Date == "" && a.ExpiredObjectDeleteMarker != nil:
			p.ExpireMarkers = markers
			continue
		case s.Keep == 0:
			p.fail(apierr.MalformedXML, "an action needs exactly one of its days, its date and ExpiredObjectDeleteMarker")
		}
		steps = append(steps, s)
	}
	return steps
}

func (p *parser) parseDate(text string) int64 {
	date, err := time.Parse(time.RFC3339, text)
	if err != nil || !date.Truncate(lifecycle.Day).Equal(date) || date.Unix() <= 0 || date.UTC().Year() > 9999 {
		p.fail(apierr.InvalidArgument, "a Date must be a midnight in UTC, such as 2030-01-02T00:00:00Z")
	}
	return date.Unix()
}

// checkOrder takes transitions, and then any expiration.
func (p *parser) checkOrder(steps []lifecycle.Step) {
	for i, s := range steps {
		if slices.ContainsFunc(steps[:i], func(earlier lifecycle.Step) bool {
			return earlier.StorageClass == s.StorageClass || (earlier.Date == 0) != (s.Date == 0)
		}) {
			p.fail(apierr.InvalidRequest, "it mixes days with dates, or has two transitions to one storage class")
		}
		if s.Expire && s.Keep == 0 && slices.ContainsFunc(steps[:i], func(move lifecycle.Step) bool { return move.Days >= s.Days && move.Date >= s.Date }) {
			p.fail(apierr.InvalidArgument, "its expiration must come after its transitions")
		}
		if p.err != nil {
			return
		}
	}
}
