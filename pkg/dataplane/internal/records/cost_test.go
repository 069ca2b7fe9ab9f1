package records

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/test/expect"
)

// A txnCounter counts the transactions that have conditions, each of which is a proposal to raft.
type txnCounter struct {
	engine.Engine
	count atomic.Int64
}

func countTxns(x *Index) *atomic.Int64 {
	counter := &txnCounter{Engine: x.engine}
	x.engine = counter
	return &counter.count
}

func (c *txnCounter) Apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	c.count.Add(int64(min(len(conditions), 1)))
	return c.Engine.Apply(ctx, conditions, ops)
}

func TestWritersOfOneKeyTakeTurns(t *testing.T) {
	const writers = 128
	dial, _ := onEtcd(t)
	x := start(t, dial)
	view, txns := expect.Value(x.Look(t.Context(), "b", "key")), countTxns(x)
	var all sync.WaitGroup
	for range writers {
		all.Go(func() {
			next := &Object{Version: NewVersion()}
			if err := x.Update(t.Context(), view, nil, func(*Object) (*Object, error) { return next, nil }); err != nil {
				t.Error(err)
			}
		})
	}
	if all.Wait(); txns.Load() > 2*writers || len(x.turns.keys) > 0 {
		t.Errorf("%d writers took %d transactions, and left %d turns", writers, txns.Load(), len(x.turns.keys))
	}
}

func TestAWriterWhoseClientHasLeftStopsTrying(t *testing.T) {
	dial, _ := onEtcd(t)
	x := start(t, dial)
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	rival, tries := dial(), 0
	err := x.Update(ctx, expect.Value(x.Look(ctx, "b", "key")), nil, func(*Object) (*Object, error) {
		if tries++; tries == 3 {
			leave()
		}
		return &Object{Version: NewVersion()}, set(t.Context(), rival, "key", &Object{Version: NewVersion()})
	})
	if !errors.Is(err, context.Canceled) || tries != 3 {
		t.Errorf("it ended with %v after %d tries", err, tries)
	}
}

func TestPartsAreDroppedInBatches(t *testing.T) { onEachEngine(t, dropParts) }

func dropParts(t *testing.T, x *Index, _ func() *Index) {
	const parts = 450
	version := NewVersion()
	for number := 1; number <= parts; number++ {
		e := Extent{Size: 1, Code: codec.Code{N: 1, K: 1}, Stripe: 1, Slots: make([]Slot, 1)}
		expect.NoError(t, x.AddPart(t.Context(), &Part{Version: version, Number: number, Extent: e}))
	}
	txns, dropped := countTxns(x), 0
	expect.NoError(t, x.DropParts(t.Context(), &Garbage{Version: version, Parts: true, Keep: []int{7, 300}}, func(chunks []Placed) { dropped += len(chunks) }))
	var left []int
	expect.NoError(t, x.Parts(t.Context(), version, 0, func(p *Part) error { left = append(left, p.Number); return nil }))
	if txns.Load() != 5 || dropped != parts-2 || !slices.Equal(left, []int{7, 300}) {
		t.Errorf("%d transactions dropped %d chunks, and left the parts %v", txns.Load(), dropped, left)
	}
}

// FuzzPartTable compares the quick decoder with the library's.
func FuzzPartTable(f *testing.F) {
	for _, size := range []int64{0, 23, 24, 1 << 8, 1 << 16, 5 << 30} {
		f.Add(expect.Value(encoder.Marshal(slices.Repeat([]PartSize{{Number: 10_000, Size: size}}, 30))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var plain []PartSize
		var quick PartTable
		plainErr, err := decoder.Unmarshal(data, &plain), decoder.Unmarshal(data, &quick)
		if err == nil && (plainErr != nil || !slices.Equal(plain, quick)) {
			t.Fatalf("got %v, want %v (%v)", quick, plain, plainErr)
		}
		negative := slices.ContainsFunc(plain, func(p PartSize) bool { return p.Number < 0 || p.Size < 0 })
		if plainErr == nil && len(plain) > 0 && !negative {
			if err := decoder.Unmarshal(expect.Value(encoder.Marshal(plain)), &quick); err != nil || !slices.Equal(plain, quick) {
				t.Fatalf("got %v (%v), want %v", quick, err, plain)
			}
		}
	})
}

func TestABriefListingHasNoAttributes(t *testing.T) {
	dial, _ := onEtcd(t)
	x := start(t, dial)
	o := &Object{Version: NewVersion(), Attributes: Attributes{Tags: map[string]string{"a": "b"}}, Parts: make(PartTable, 1000), PartsETag: "x-1000"}
	expect.NoError(t, set(t.Context(), x, "key", o))
	for _, brief := range []bool{false, true} {
		got := expect.Value(x.ListObjects(t.Context(), Query{Bucket: "b", Limit: 1, Brief: brief})).Entries[0]
		if (got.Attributes.Tags == nil) != brief || (cap(got.Parts) < 1000) != brief || got.ETag() != "x-1000" {
			t.Errorf("brief is %v, and the entry has %v, %d parts and the ETag %s", brief, got.Attributes, len(got.Parts), got.ETag())
		}
	}
}
