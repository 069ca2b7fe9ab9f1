package handover

import (
	"context"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// prefixed makes the keys of a database seem to have the prefix that they had in etcd.
type prefixed struct {
	engine.Target
	prefix keyPrefix
}

type keyPrefix string

func (p keyPrefix) cut(key string) string { return key[len(p):] }

func (p keyPrefix) add(entries []engine.Entry) []engine.Entry {
	for i := range entries {
		entries[i].Key = string(p) + entries[i].Key
	}
	return entries
}

func (p keyPrefix) cutRange(r engine.Range) engine.Range {
	end, within := strings.CutPrefix(r.End, string(p))
	if !within {
		end = "\xff" // No key begins with that.
	}
	r.From, r.End, r.Offset = p.cut(r.From), end, max(r.Offset-len(p), 0)
	return r
}

func (p keyPrefix) scan(ctx context.Context, from engine.Scanner, r engine.Range) engine.Stream {
	return prefixedStream{from.Scan(ctx, p.cutRange(r)), p}
}

func (p *prefixed) Get(ctx context.Context, keys []string) (engine.Reading, error) {
	keys = slices.Clone(keys)
	for i, key := range keys {
		keys[i] = p.prefix.cut(key)
	}
	r, err := p.Target.Get(ctx, keys)
	p.prefix.add(r.Entries)
	return r, err
}

func (p *prefixed) Scan(ctx context.Context, r engine.Range) engine.Stream {
	return p.prefix.scan(ctx, p.Target, r)
}

func (p *prefixed) Find(ctx context.Context, tags []int16, ranges []engine.Range, visit func(engine.Entry) error) error {
	ranges = slices.Clone(ranges)
	for i, r := range ranges {
		ranges[i] = p.prefix.cutRange(r)
	}
	return p.Target.Finder().Find(ctx, tags, ranges, func(e engine.Entry) error {
		e.Key = string(p.prefix) + e.Key
		return visit(e)
	})
}

func (p *prefixed) Snapshot(ctx context.Context, key string) (engine.Snapshot, engine.Entry, error) {
	s, entry, err := p.Target.Snapshot(ctx, p.prefix.cut(key))
	if err != nil {
		return nil, entry, err
	}
	entry.Key = key
	return prefixedSnapshot{s, p.prefix}, entry, nil
}

func (p *prefixed) Await(ctx context.Context, seen engine.Entry, settled int64) bool {
	seen.Key = p.prefix.cut(seen.Key)
	return p.Target.Await(ctx, seen, settled)
}

func (p *prefixed) Apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	conditions, ops = slices.Clone(conditions), slices.Clone(ops)
	for i := range conditions {
		conditions[i].Key = p.prefix.cut(conditions[i].Key)
	}
	for i := range ops {
		ops[i].Key = p.prefix.cut(ops[i].Key)
	}
	return p.Target.Apply(ctx, conditions, ops)
}

type prefixedSnapshot struct {
	engine.Snapshot
	prefix keyPrefix
}

func (s prefixedSnapshot) Scan(ctx context.Context, r engine.Range) engine.Stream {
	return s.prefix.scan(ctx, s.Snapshot, r)
}

type prefixedStream struct {
	engine.Stream
	prefix keyPrefix
}

func (s prefixedStream) Next() ([]engine.Entry, bool, error) {
	entries, more, err := s.Stream.Next()
	return s.prefix.add(entries), more, err
}
