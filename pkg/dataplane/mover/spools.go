package mover

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// spools are the two sides of an audit, in matching bins: the items that the nodes listed, and those that the records name.
type spools struct{ listed, named *scratch.Spool }

func newSpools(bins int) spools { return spools{scratch.NewSpool(bins), scratch.NewSpool(bins)} }

func (s spools) close() {
	s.listed.Close()
	s.named.Close()
}

// spoolNamed adds a record's name to each bin that has some of its items, with those. It uses up the items.
func spoolNamed(named *scratch.Spool, binOf func(chunk.ID) int, ref records.Ref, items []item) error {
	var record []byte
	for len(items) > 0 {
		bin := binOf(items[0].id)
		record = appendRef(record[:0], ref)
		items = slices.DeleteFunc(items, func(it item) bool {
			if binOf(it.id) == bin {
				record = it.append(record)
			}
			return binOf(it.id) == bin
		})
		if err := named.Add(bin, record); err != nil {
			return err
		}
	}
	return nil
}

func parseNamed(record []byte) (records.Ref, []item) {
	ref, encoded := cutRef(record)
	return ref, parseItems(encoded)
}

func parseItems(encoded []byte) []item {
	items := make([]item, 0, len(encoded)/itemSize)
	for b := range slices.Chunk(encoded, itemSize) {
		items = append(items, parseItem(b))
	}
	return items
}

// An item is a chunk that a node listed or a record names, and whether that one knows it to be damaged.
type item struct {
	id             chunk.ID
	node           uint16
	damaged, named bool
}

const itemSize = len(chunk.ID{}) + 3

func (it item) append(b []byte) []byte {
	if b = binary.BigEndian.AppendUint16(append(b, it.id[:]...), it.node); it.damaged {
		return append(b, 1)
	}
	return append(b, 0)
}

func parseItem(b []byte) item {
	return item{id: chunk.ID(b), node: binary.BigEndian.Uint16(b[itemSize-3:]), damaged: b[itemSize-1] == 1}
}

func compareItems(a, b item) int {
	return cmp.Or(bytes.Compare(a.id[:], b.id[:]), cmp.Compare(a.node, b.node))
}
