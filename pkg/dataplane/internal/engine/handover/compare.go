package handover

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A page of keys is compared at a time.
const pageKeys, pageBytes = 2000, 16 << 20

// Copy makes each key the same in the database. It tells progress how many keys it has passed.
func (m *Mirror) Copy(ctx context.Context, progress func(keys int64)) error {
	return m.compare(ctx, progress, func(ctx context.Context, differences []engine.Op) error {
		if err := m.Write(ctx, differences); err != nil {
			return err
		}
		_, err := m.catchUp(ctx, 0)
		return err
	})
}

// Verify reads both sides again, and fails if a key differs that has not just changed.
func (m *Mirror) Verify(ctx context.Context, progress func(keys int64)) error {
	return m.compare(ctx, progress, func(ctx context.Context, differences []engine.Op) (err error) {
		var revision int64
		if len(differences) > 0 {
			if revision, err = m.touch(ctx, engine.Put(m.from.prefix+tickKey, "")); err != nil {
				return err
			}
		}
		changed, err := m.catchUp(ctx, revision)
		for _, op := range differences {
			if _, explained := slices.BinarySearch(changed, op.Key); !explained && err == nil {
				return fmt.Errorf("the database's copy of the key %q is wrong", op.Key)
			}
		}
		return err
	})
}

// compare passes each page's differences to settle. Each page is read afresh, so none undoes a change that was caught up with.
func (m *Mirror) compare(ctx context.Context, progress func(int64), settle func(context.Context, []engine.Op) error) error {
	var passed int64
	for rest := engine.Prefix(m.from.prefix); rest.From < rest.End; progress(passed) {
		step, cancel := context.WithTimeout(ctx, stepTimeout)
		differences, keys, err := m.comparePage(step, &rest)
		if err == nil {
			err = settle(step, differences)
		}
		if cancel(); err != nil {
			return err
		}
		passed += keys
	}
	return nil
}

// comparePage returns what would make the start of a range the same in the database, and takes that off the range.
func (m *Mirror) comparePage(ctx context.Context, rest *engine.Range) (differences []engine.Op, keys int64, err error) {
	page := *rest
	here, err := readPage(ctx, m.from, &page)
	if err != nil || m.from.Left() {
		return nil, 0, cmp.Or(err, ErrSuperseded)
	}
	there, err := readPage(ctx, m.target, &page)
	if err != nil {
		return nil, 0, err
	}
	copies := map[string]engine.Entry{}
	for _, e := range there {
		copies[e.Key] = e
	}
	for _, e := range here {
		if e.Key < page.End && m.wanted(e.Key) {
			if !same(copies[e.Key], e) {
				differences = append(differences, engine.Import(e))
			}
			keys++
		}
		delete(copies, e.Key)
	}
	for key := range copies {
		if m.wanted(key) {
			differences = append(differences, engine.Delete(key))
		}
	}
	rest.From = page.End
	return differences, keys, nil
}

func same(a, b engine.Entry) bool { return a.Revision == b.Revision && bytes.Equal(a.Value, b.Value) }

// readPage shortens the range to what it returns.
func readPage(ctx context.Context, from engine.Scanner, r *engine.Range) (page []engine.Entry, err error) {
	stream := from.Scan(ctx, *r)
	defer stream.Close()
	for size, more := 0, true; more; {
		var entries []engine.Entry
		if entries, more, err = stream.Next(); err != nil {
			return nil, err
		}
		for _, e := range entries {
			if len(page) == pageKeys || size >= pageBytes {
				r.End = e.Key
				return page, nil
			}
			page, size = append(page, e), size+len(e.Value)
		}
	}
	return page, nil
}
