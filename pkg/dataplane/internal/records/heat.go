package records

import (
	"bytes"
	"compress/flate"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// HeatID is what a sketch knows an object by.
func (v Version) HeatID() uint64 { return binary.BigEndian.Uint64(v[8:]) }

// A ReadBatch is what one gateway has lately read of a class.
type ReadBatch struct {
	Class   string        `cbor:"1,keyasint"`
	Objects []ObjectReads `cbor:"2,keyasint"`
	// Small counts the reads of objects that are kept as copies, which are not listed. Cold counts those at the cold code.
	Small int `cbor:"3,keyasint,omitempty"`
	Cold  int `cbor:"4,keyasint,omitempty"`
}

// ObjectReads are those of one object, and the heat that they add. A range adds only its share of a read.
type ObjectReads struct {
	_     struct{} `cbor:",toarray"`
	ID    uint64
	Reads int
	Heat  float32
	New   bool
}

// batchSlots bounds the batches that wait in the index, as they do while no mover runs.
const batchSlots = 64

// PutReads leaves a batch for the leading mover. It returns ErrChanged if it finds no free slot.
func (x *Index) PutReads(ctx context.Context, batch *ReadBatch) error {
	const tries = 4
	err, value := x.CheckRoom(ctx), encode(batch)
	if err != nil {
		return err
	}
	for _, slot := range rand.Perm(batchSlots)[:tries] {
		key := fmt.Sprintf("%s%02d", x.keys.readBatches(), slot)
		if err = x.change(ctx, []engine.Condition{engine.Unchanged(key, 0)}, []engine.Op{engine.Put(key, value)}, nil); !errors.Is(err, ErrChanged) {
			break
		}
	}
	return err
}

// TakeReads visits the batches that wait, and deletes them. One that does not decode is dropped.
func (x *Index) TakeReads(ctx context.Context, visit func(*ReadBatch)) error {
	var taken []engine.Op
	err := x.cursor(x.keys.readBatches()).each(ctx, func(e engine.Entry) error {
		if batch, err := decode[ReadBatch](e.Value); err == nil {
			visit(batch)
		}
		taken = append(taken, engine.Delete(e.Key))
		return nil
	})
	if len(taken) == 0 {
		return err
	}
	return errors.Join(err, x.write(ctx, taken...))
}

// Heat is what is known of the reads of a class's objects.
type Heat struct {
	// Since is when they began to be counted, and At when this was brought up to date.
	Since Timestamp         `cbor:"1,keyasint"`
	At    Timestamp         `cbor:"2,keyasint"`
	Reads tiering.Histogram `cbor:"3,keyasint"`
	// Lately is the reads of about the last eighth of a half-life, and ColdLately those of them that were at the cold code.
	Lately     float64 `cbor:"4,keyasint"`
	ColdLately float64 `cbor:"5,keyasint"`
}

// A snapshot is stored compressed, in pieces that each fit in a record. Pieces of different ages can be mixed.
const heatPiece = 256 << 10

func (k keyspace) heatPiece(class string, offset int) string {
	return fmt.Sprintf("%s%d", k.heatOf(class), offset/heatPiece)
}

// PutHeat stores a class's.
func (x *Index) PutHeat(ctx context.Context, class string, h *Heat, levels tiering.Snapshot) error {
	var packed bytes.Buffer
	packer, _ := flate.NewWriter(nil, flate.BestSpeed) // The level is valid, and a buffer takes any write.
	for offset := 0; offset < len(levels); offset += heatPiece {
		packed.Reset()
		packer.Reset(&packed)
		_, _ = packer.Write(levels[offset:][:heatPiece])
		_ = packer.Close()
		if err := x.write(ctx, engine.Put(x.keys.heatPiece(class, offset), packed.String())); err != nil {
			return err
		}
	}
	return x.write(ctx, engine.Put(x.keys.heatOf(class), encode(h)))
}

// Heat returns a class's, or nil if it has none that decodes.
func (x *Index) Heat(ctx context.Context, class string) (*Heat, error) {
	e, err := x.get(ctx, x.keys.heatOf(class))
	if h, damage := decode[Heat](e.Value); err == nil && damage == nil {
		return h, nil
	}
	return nil, err
}

// HeatLevels returns the snapshot that goes with a class's heat, or nil if that is not whole.
func (x *Index) HeatLevels(ctx context.Context, class string) (tiering.Snapshot, error) {
	levels := make(tiering.Snapshot, tiering.Cells)
	for offset := 0; offset < len(levels); offset += heatPiece {
		e, err := x.get(ctx, x.keys.heatPiece(class, offset))
		if _, damage := io.ReadFull(flate.NewReader(bytes.NewReader(e.Value)), levels[offset:][:heatPiece]); err != nil || damage != nil {
			return nil, err
		}
	}
	return levels, nil
}

// ForgetHeat deletes that of the classes which are not wanted.
func (x *Index) ForgetHeat(ctx context.Context, wanted func(class string) bool) error {
	return x.cursor(x.keys.heat()).each(ctx, func(e engine.Entry) error {
		if class, _, _ := strings.Cut(e.Key[len(x.keys.heat()):], "/"); !wanted(class) {
			return x.write(ctx, engine.Delete(e.Key))
		}
		return nil
	})
}
