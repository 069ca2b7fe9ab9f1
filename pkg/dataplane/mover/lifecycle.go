package mover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	// rulePage is how many versions are judged by one reading of the rules.
	rulePage = 500
	// ruleWorkers is how many keys are in hand at once, so that the index can batch their syncs.
	ruleWorkers = 8
)

// errSpared means that a version is no longer due, by its record as it is now.
var errSpared = errors.New("the version has changed")

// A lifecyclePass applies one bucket's rules. It changes only records: an expiry is a deletion like a
// client's, and a transition gives a record another class, for which the next survey finds its code wrong.
type lifecyclePass struct {
	*Mover
	history *historian
	epoch   records.Version
	bucket  string

	// These are read again for each page, so that a pass stops soon after its rule is removed, or the store paused.
	settings *records.Settings
	config   *records.Config
	// failure is that of some key, which holds up no other.
	failure error
}

func (p *lifecyclePass) run(ctx context.Context) error {
	err := p.versions(ctx)
	if err == nil {
		err = cmp.Or(p.uploads(ctx), p.failure)
	}
	if err == nil && p.settings.Declared.Purge {
		err = p.index.DeleteBucket(ctx, p.bucket)
	}
	if err == nil || errors.Is(err, records.ErrNoBucket) || errors.Is(err, errHeld) {
		return nil
	}
	return fmt.Errorf("applying the rules of bucket %s: %w", p.bucket, err)
}

func (p *lifecyclePass) refresh(ctx context.Context) (err error) {
	if p.settings, err = p.index.Settings(ctx, p.bucket); err != nil {
		return err
	}
	history, err := p.history.check(ctx)
	if err != nil {
		return err
	}
	if p.config = history.Config; p.config.Epoch != p.epoch || paused(p.config) {
		return errHeld
	}
	return nil
}

// A listed version has its place among those of its key.
type listed struct {
	*records.Object
	newer     int
	successor records.Timestamp
	alone     bool
}

func (p *lifecyclePass) versions(ctx context.Context) error {
	if err := p.refresh(ctx); err != nil {
		return err
	}
	prefix, ruled := p.settings.Lifecycle.Prefix()
	if p.settings.Declared.Purge {
		prefix = ""
	} else if !ruled {
		return nil
	}
	query, afterID := records.Query{Bucket: p.bucket, Prefix: prefix, Limit: rulePage}, ""
	var last listed
	for {
		page, err := p.index.ListVersions(ctx, query, afterID)
		if err != nil {
			return err
		}
		entries := page.Entries
		if page.Truncated { // The last is judged with the next page, which shows whether it is alone.
			entries = entries[:len(entries)-1]
		}
		var byKey [][]listed
		for i, o := range entries {
			l := listed{Object: o, alone: i+1 == len(page.Entries) || page.Entries[i+1].Key != o.Key}
			if last.Object != nil && last.Key == o.Key {
				if !last.Precedes(o) { // The listing has begun the key again, after a null version.
					continue
				}
				l.newer, l.successor = last.newer+1, last.Modified
			}
			if l.newer == 0 || len(byKey) == 0 {
				byKey = append(byKey, nil)
			}
			byKey[len(byKey)-1], last = append(byKey[len(byKey)-1], l), l
		}
		if p.failure = cmp.Or(p.applyAll(ctx, byKey), p.failure); !page.Truncated {
			return nil
		}
		end := entries[len(entries)-1]
		query.After, afterID = end.Key, end.ID()
		if err := p.refresh(ctx); err != nil {
			return err
		}
	}
}

// applyAll takes a key's versions from the oldest. Those can go even from a full index, since no other takes their place.
func (p *lifecyclePass) applyAll(ctx context.Context, byKey [][]listed) error {
	var workers errgroup.Group
	workers.SetLimit(ruleWorkers)
	for _, versions := range byKey {
		workers.Go(func() error {
			for _, l := range slices.Backward(versions) {
				if err := p.apply(ctx, l); err != nil && !errors.Is(err, errSpared) && !errors.Is(err, records.ErrNoObject) {
					return fmt.Errorf("key %q: %w", l.Key, err)
				}
			}
			return nil
		})
	}
	return workers.Wait()
}

// judge says what is due of a listed version, given a record that was read since.
func (p *lifecyclePass) judge(l listed, o *records.Object) (expire bool, class string) {
	if o == nil || o.Version != l.Version {
		return false, l.Class
	}
	v := lifecycle.Version{
		Key: l.Key, Class: o.Class, Size: o.Size, Tags: o.Attributes.Tags, Marker: o.Marker, Alone: l.alone, Newer: l.newer, Since: max(o.Modified, o.Rebuilt).Time(),
	}
	if l.newer > 0 {
		v.Since = max(l.successor, o.Superseded, o.Rebuilt).Time()
	}
	if o.StaleTags {
		v.Tags = nil
	}
	rules, now := &p.settings.Lifecycle, time.Now()
	return rules.Expiry(v, p.day).Passed(now), rules.Class(v, now, p.day)
}

// apply judges a version again in the step that changes it, since its tags, its date or its successors may have changed.
func (p *lifecyclePass) apply(ctx context.Context, l listed) (err error) {
	revise := func(decide records.Revise) error { return p.index.UpdateVersion(ctx, p.bucket, l.Key, l.ID(), decide) }
	expire, class := p.judge(l, l.Object)
	done := expired
	switch {
	case p.settings.Declared.Purge:
		err = revise(func(*records.Object, bool) (*records.Object, error) { return nil, nil })
	case expire && l.newer == 0 && !l.Marker:
		err = p.expireCurrent(ctx, l)
	case expire:
		err = revise(func(found *records.Object, latest bool) (*records.Object, error) {
			if latest != (l.newer == 0) {
				return nil, errSpared
			}
			return nil, p.confirmExpiry(ctx, l, found)
		})
	case class != l.Class && p.config.Class(class) != nil:
		if done, err = transitioned, p.index.SetClass(ctx, l.Object, class); err != nil {
			return err
		}
		err = revise(func(found *records.Object, _ bool) (*records.Object, error) {
			if found.Version != l.Version {
				return nil, errSpared
			}
			next := *found
			next.Class = class
			return &next, nil
		})
	default:
		return nil
	}
	if err == nil {
		p.metrics.ruled.WithLabelValues(done).Inc()
	}
	return err
}

// errDue ends the count of a version's successors.
var errDue = errors.New("the version is due")

// confirmExpiry returns errSpared unless a version is due still. Where a rule keeps some noncurrent
// versions, it counts the newer ones again, since a client may be deleting them to go back to this one.
func (p *lifecyclePass) confirmExpiry(ctx context.Context, l listed, found *records.Object) error {
	l.newer = min(l.newer, 1)
	if due, _ := p.judge(l, found); due {
		return nil
	}
	view, err := p.index.LookAt(ctx, p.bucket, l.Key, "")
	if err != nil {
		return err
	}
	if l.newer = 0; view.Object != nil && !view.Object.Archived() {
		l.newer = 1
	}
	err = p.index.Archive(ctx, p.bucket, l.Key, func(newer *records.Object) error {
		if !newer.Precedes(found) {
			return errSpared
		}
		l.newer++
		if due, _ := p.judge(l, found); due {
			return errDue
		}
		return nil
	})
	if errors.Is(err, errDue) {
		return nil
	}
	return cmp.Or(err, errSpared)
}

func (p *lifecyclePass) expireCurrent(ctx context.Context, l listed) error {
	view, err := p.index.LookAt(ctx, p.bucket, l.Key, "")
	if err != nil {
		return err
	}
	return p.index.Update(ctx, view, nil, func(current *records.Object) (*records.Object, error) {
		if due, _ := p.judge(l, current); !due {
			return nil, errSpared
		}
		return records.NewMarker(), nil
	})
}

func (p *lifecyclePass) uploads(ctx context.Context) error {
	for query, afterID := (records.Query{Bucket: p.bucket, Limit: rulePage, Brief: true}), ""; ; {
		page, err := p.index.ListUploads(ctx, query, afterID)
		if err != nil {
			return err
		}
		for _, u := range page.Entries {
			if query.After, afterID = u.Key, u.Version.String(); u.Rebuilt || !p.settings.Lifecycle.Abort(u.Key, u.Created.Time(), p.day).Passed(time.Now()) {
				continue
			}
			if err := p.index.AbortUpload(ctx, u); err == nil {
				p.metrics.ruled.WithLabelValues(aborted).Inc()
			} else if !errors.Is(err, records.ErrNoUpload) {
				return err
			}
		}
		if !page.Truncated {
			return nil
		}
		if err := p.refresh(ctx); err != nil {
			return err
		}
	}
}
