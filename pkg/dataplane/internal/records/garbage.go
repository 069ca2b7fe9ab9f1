package records

import (
	"cmp"
	"context"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// Garbage is data that no new read can reach, though an earlier one may still be using it.
type Garbage struct {
	Version Version  `cbor:"1,keyasint"`
	Chunks  []Placed `cbor:"2,keyasint,omitempty"`
	// Parts says that the version's parts are garbage too, apart from the rising numbers in Keep.
	Parts bool  `cbor:"3,keyasint,omitempty"`
	Keep  []int `cbor:"4,keyasint,omitempty"`

	// Revision is when it became garbage.
	Revision int64 `cbor:"-"`

	key string
}

// Placed is a chunk on a node.
type Placed struct {
	_    struct{} `cbor:",toarray"`
	Node int
	ID   chunk.ID
}

func placed(slots []Slot) []Placed {
	chunks := make([]Placed, len(slots))
	for i, slot := range slots {
		chunks[i] = Placed{Node: slot.Node, ID: slot.ID}
	}
	return chunks
}

func (x *Index) newGarbageKey() string { return x.keys.garbage() + NewVersion().String() }

// discard returns the operation, if any, that makes slots garbage.
func (x *Index) discard(version Version, slots []Slot) []engine.Op {
	if len(slots) == 0 {
		return nil
	}
	return []engine.Op{engine.Put(x.newGarbageKey(), encode(&Garbage{Version: version, Chunks: placed(slots)}))}
}

// Garbage visits each record of garbage, roughly from the oldest.
func (x *Index) Garbage(ctx context.Context, visit func(*Garbage) error) error {
	return walk(ctx, x.cursor(x.keys.garbage()), func(e engine.Entry) (*Garbage, error) {
		g, err := decodeAt[Garbage](e)
		if err == nil {
			g.key, g.Revision = e.Key, e.Revision
		}
		return g, err
	}, visit)
}

// DropParts deletes the part records that g condemns, and passes their chunks to drop, a batch at a time.
// It goes on past a record that does not decode.
func (x *Index) DropParts(ctx context.Context, g *Garbage, drop func([]Placed)) error {
	if !g.Parts {
		return nil
	}
	var conditions []engine.Condition
	var ops []engine.Op
	var chunks []Placed
	flush := func() error {
		if len(ops) == 0 {
			return nil
		}
		err := x.change(ctx, conditions, ops, nil)
		if err == nil {
			drop(chunks)
		}
		conditions, ops, chunks = nil, nil, nil
		return err
	}
	var damage Damage
	if err := damage.Absorb(x.Parts(ctx, g.Version, 0, func(p *Part) error {
		if _, kept := slices.BinarySearch(g.Keep, p.Number); kept {
			return nil
		}
		key := x.keys.part(p.Version, p.Number)
		conditions, ops = append(conditions, engine.Unchanged(key, p.revision)), append(ops, engine.Delete(key))
		if chunks = append(chunks, placed(p.Extent.Slots)...); len(ops) < maxOps {
			return nil
		}
		return flush()
	})); err != nil {
		return err
	}
	return cmp.Or(flush(), damage.Err())
}

// Forget removes records of garbage.
func (x *Index) Forget(ctx context.Context, garbage []*Garbage) error {
	for batch := range slices.Chunk(garbage, maxOps) {
		ops := make([]engine.Op, len(batch))
		for i, g := range batch {
			ops[i] = engine.Delete(g.key)
		}
		if err := x.write(ctx, ops...); err != nil {
			return err
		}
	}
	return nil
}
