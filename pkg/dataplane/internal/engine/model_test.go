package engine_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/test/expect"
)

// A model is what an engine should hold.
type model struct {
	subject
	random  *rand.Rand
	entries map[string]engine.Entry
	// highest has each key's last revision, deleted or not.
	highest map[string]int64
}

func (m *model) word(least, most int) string {
	const signs = "aB/\x00\xff'" // A collation would order them otherwise, or refuse them.
	word := make([]byte, least+m.random.IntN(most-least+1))
	for i := range word {
		word[i] = signs[m.random.IntN(len(signs))]
	}
	return string(word)
}

func (m *model) key(least, most int) string {
	return []string{"b", "o", "p", "u"}[m.random.IntN(4)] + m.word(least, most)
}

func (m *model) within(r engine.Range) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m.entries)), func(key string) bool { return key < r.From || key >= r.End })
}

func agreesWithAMap(s subject) {
	m := &model{s, rand.New(rand.NewPCG(1, 2)), map[string]engine.Entry{}, map[string]int64{}}
	for step := 0; step < 500 && !s.t.Failed(); step++ {
		m.change()
		m.scan()
	}
	if len(m.entries) < 100 {
		s.t.Errorf("only %d keys were left to compare", len(m.entries))
	}
}

func (m *model) change() {
	conditions, hold := m.conditions()
	var ops []engine.Op
	var keys []string
	for range 1 + m.random.IntN(4) {
		key := m.key(1, 3)
		op := []engine.Op{engine.Put(key, m.word(0, 3)), engine.Put(key, m.word(0, 3)), engine.Add(key, m.word(0, 3)), engine.Delete(key), engine.Clear(key + m.word(0, 1))}[m.random.IntN(5)]
		if !slices.ContainsFunc(keys, func(k string) bool { return strings.HasPrefix(k, key) || strings.HasPrefix(key, k) }) {
			ops, keys = append(ops, op), append(keys, op.Key)
		}
	}
	settled := expect.Value(m.Get(m.ctx, keys)).Settled
	if applied := m.applyIf(conditions, ops...); applied != hold {
		m.t.Fatalf("the conditions %#v gave %v", conditions, applied)
	}
	for i, got := range expect.Value(m.Get(m.ctx, keys)).Entries {
		if op := ops[i]; hold {
			m.follow(op, got.Revision, settled)
		}
		m.compare(got, keys[i])
	}
}

func (m *model) conditions() (conditions []engine.Condition, hold bool) {
	hold = true
	for range m.random.IntN(3) {
		switch key := m.key(1, 3); m.random.IntN(4) {
		case 0:
			conditions, hold = append(conditions, engine.Empty(key)), hold && len(m.within(engine.Prefix(key))) == 0
		case 1:
			conditions, hold = append(conditions, engine.Unchanged(key, m.highest[key])), hold && m.entries[key].Revision == m.highest[key]
		default:
			conditions = append(conditions, engine.Unchanged(key, m.entries[key].Revision))
		}
	}
	return conditions, hold
}

// follow does an operation, to which the engine gave a revision after a reading that was settled up to another.
func (m *model) follow(op engine.Op, revision, settled int64) {
	switch {
	case op.Action == engine.ActionDelete:
		delete(m.entries, op.Key)
	case op.Action == engine.ActionClear:
		maps.DeleteFunc(m.entries, func(key string, _ engine.Entry) bool { return strings.HasPrefix(key, op.Key) })
	case op.Action == engine.ActionPut || !m.entries[op.Key].Exists():
		if revision <= max(m.highest[op.Key], settled) {
			m.t.Errorf("%q got revision %d, after %d, when %d was settled", op.Key, revision, m.highest[op.Key], settled)
		}
		m.entries[op.Key], m.highest[op.Key] = engine.Entry{Key: op.Key, Value: []byte(op.Value), Revision: revision}, revision
	}
}

func (m *model) compare(got engine.Entry, key string) {
	if want := m.entries[key]; got.Key != key || string(got.Value) != string(want.Value) || got.Revision != want.Revision {
		m.t.Errorf("%q is %#v, want %#v", key, got, want)
	}
}

// scan allows the engine to leave out any key that is not the first of its group.
func (m *model) scan() {
	r := engine.Prefix(m.key(0, 1))
	if r.Expect, r.Delimiter, r.Offset = m.random.IntN(12), m.word(0, 2), len(r.From); m.random.IntN(4) == 0 {
		r.End = "v"
	}
	got, groups := m.all(m, r), map[string]bool{}
	for _, key := range m.within(r) {
		before, _, grouped := strings.Cut(key[r.Offset:], r.Delimiter)
		group := key[:r.Offset] + before
		if grouped = grouped && r.Delimiter != ""; len(got) > 0 && got[0].Key == key {
			m.compare(got[0], key)
			got = got[1:]
		} else if !grouped || !groups[group] {
			m.t.Errorf("%#v lacks %q", r, key)
		}
		groups[group] = groups[group] || grouped
	}
	if len(got) > 0 {
		m.t.Errorf("%#v has %#v, out of order or out of place", r, got[0])
	}
}
