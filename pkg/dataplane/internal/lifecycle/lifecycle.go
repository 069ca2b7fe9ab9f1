// Package lifecycle says when a bucket's rules end a version or an upload, or give a version
// another class, as S3's lifecycle configuration does. It has no I/O and no clock.
//
// Its types are stored, so a field's number is never given another meaning.
package lifecycle

import (
	"strings"
	"time"
)

// Day is the length of a day, but in trials.
const Day = 24 * time.Hour

// Rules are those of one bucket. Where several apply, expiry wins, and then the transition that fell due last.
type Rules struct {
	List []Rule `cbor:"1,keyasint,omitempty"`
	// LeastToMove keeps smaller objects from the transitions of a rule that has no bound on size.
	LeastToMove int64 `cbor:"2,keyasint,omitempty"`
}

// A Rule is a filter, and what is done with all that passes it.
type Rule struct {
	ID       string `cbor:"1,keyasint"`
	Disabled bool   `cbor:"2,keyasint,omitempty"`

	Prefix      string            `cbor:"3,keyasint,omitempty"`
	Tags        map[string]string `cbor:"4,keyasint,omitempty"`
	LargerThan  *int64            `cbor:"5,keyasint,omitempty"`
	SmallerThan *int64            `cbor:"6,keyasint,omitempty"`
	Spelling    Spelling          `cbor:"7,keyasint,omitempty"`

	// Current steps count from a version's creation, and Noncurrent ones from its successor's.
	Current    []Step `cbor:"8,keyasint,omitempty"`
	Noncurrent []Step `cbor:"9,keyasint,omitempty"`
	// ExpireMarkers removes a delete marker that is the only version of its key.
	ExpireMarkers bool `cbor:"10,keyasint,omitempty"`
	// AbortAfter is the days for which an upload may stay open, or 0.
	AbortAfter int `cbor:"11,keyasint,omitempty"`
}

// A Spelling is how a client wrote a rule's prefix. Tools such as Terraform compare what they get back with that.
type Spelling uint8

// The prefix is left out if it is empty, is always in the filter, or stands in the rule itself.
const (
	PrefixIfAny Spelling = iota
	PrefixInFilter
	PrefixInRule
)

// A Step is an expiry or a transition.
type Step struct {
	Days int `cbor:"1,keyasint,omitempty"`
	// Date is in seconds since 1970. Unless it is 0, it stands in place of Days.
	Date int64 `cbor:"2,keyasint,omitempty"`
	// Keep spares so many of the newest noncurrent versions.
	Keep int `cbor:"3,keyasint,omitempty"`

	Expire bool `cbor:"4,keyasint,omitempty"`
	// Class is where a transition leads, and StorageClass what S3 clients call it.
	Class        string `cbor:"5,keyasint,omitempty"`
	StorageClass string `cbor:"6,keyasint,omitempty"`
}

// due rounds up to the next midnight in UTC. A transition after no days waits for none.
func (s Step) due(since time.Time, day time.Duration) time.Time {
	const never = 200 * 365 // Any longer would overflow a Duration.
	switch {
	case s.Date != 0:
		return time.Unix(s.Date, 0).UTC()
	case s.Days == 0:
		return since
	}
	return since.Add(time.Duration(min(s.Days, never)+1) * day).Truncate(day).UTC()
}

// A Version is what rules look at.
type Version struct {
	Key, Class string
	Size       int64
	Tags       map[string]string
	// Marker says that it is a delete marker, and Alone that its key has no other version.
	Marker, Alone bool
	// Newer counts the key's newer versions, so it is 0 for the current one.
	Newer int
	// Since is when it was made or, if it is noncurrent, when it became so.
	Since time.Time
}

func (r *Rule) covers(v *Version) bool {
	for key, want := range r.Tags {
		if got, ok := v.Tags[key]; !ok || got != want {
			return false
		}
	}
	if v.Marker && r.sized() {
		return false
	}
	return !r.Disabled && strings.HasPrefix(v.Key, r.Prefix) &&
		(r.LargerThan == nil || v.Size > *r.LargerThan) && (r.SmallerThan == nil || v.Size < *r.SmallerThan)
}

func (r *Rule) sized() bool { return r.LargerThan != nil || r.SmallerThan != nil }

// steps visits those that apply to a version now or later.
func (rs *Rules) steps(v *Version, visit func(*Rule, Step)) {
	for i := range rs.List {
		r := &rs.List[i]
		if !r.covers(v) {
			continue
		}
		steps := r.Current
		switch {
		case v.Newer > 0:
			steps = r.Noncurrent
		case v.Marker && !v.Alone:
			continue
		case v.Marker && r.ExpireMarkers:
			visit(r, Step{Expire: true})
		}
		for _, s := range steps {
			spared, movable := v.Newer > 0 && v.Newer <= s.Keep, !v.Marker && (r.sized() || v.Size >= rs.LeastToMove)
			if !spared && (s.Expire || movable) {
				visit(r, s)
			}
		}
	}
}

// A Deadline is a time, and the ID of the rule that sets it. The zero value is none.
type Deadline struct {
	At   time.Time
	Rule string
}

// Passed reports whether there is a deadline, and it is no later than now.
func (d Deadline) Passed(now time.Time) bool { return !d.At.IsZero() && !d.At.After(now) }

func (d *Deadline) bringForward(at time.Time, r *Rule) {
	if d.At.IsZero() || at.Before(d.At) {
		*d = Deadline{at, r.ID}
	}
}

// Expiry returns when a version expires.
func (rs *Rules) Expiry(v Version, day time.Duration) (d Deadline) {
	rs.steps(&v, func(r *Rule, s Step) {
		if s.Expire {
			d.bringForward(s.due(v.Since, day), r)
		}
	})
	return d
}

// Class returns the class that a version should have now. One that is already in the class of a later transition stays there.
func (rs *Rules) Class(v Version, now time.Time, day time.Duration) string {
	var latest time.Time
	class, ahead := v.Class, false
	rs.steps(&v, func(_ *Rule, s Step) {
		switch due := s.due(v.Since, day); {
		case s.Expire:
		case due.After(now):
			ahead = ahead || s.Class == v.Class
		case due.After(latest):
			latest, class = due, s.Class
		}
	})
	if ahead {
		return v.Class
	}
	return class
}

// Abort returns when an upload is aborted.
func (rs *Rules) Abort(key string, started time.Time, day time.Duration) (d Deadline) {
	for i := range rs.List {
		if r := &rs.List[i]; r.AbortAfter > 0 && !r.Disabled && strings.HasPrefix(key, r.Prefix) {
			d.bringForward(Step{Days: r.AbortAfter}.due(started, day), r)
		}
	}
	return d
}

// Prefix returns one that all keys have to which some rule applies, and false if there can be no such key.
func (rs *Rules) Prefix() (prefix string, found bool) {
	for _, r := range rs.List {
		if r.Disabled {
			continue
		}
		if !found {
			prefix, found = r.Prefix, true
		}
		for !strings.HasPrefix(r.Prefix, prefix) {
			prefix = prefix[:len(prefix)-1]
		}
	}
	return prefix, found
}
