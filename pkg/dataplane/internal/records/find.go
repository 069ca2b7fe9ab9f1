package records

import (
	"cmp"
	"context"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A holder's tags are the nodes of its chunks, and flawed if it has lost one or does not decode. They are stored, so they keep their meaning.
const flawed = -1

// tagsOf is the engine.Tagger, for keys with no prefix.
func tagsOf(key string, value []byte) (tags []int16) {
	var slots []Slot
	switch {
	case strings.HasPrefix(key, bare.objects()), strings.HasPrefix(key, bare.archives()):
		o, err := decode[Object](value)
		if err != nil {
			return []int16{flawed}
		}
		if bare.isCopy(key, o) {
			return nil
		}
		slots = o.Extent.Slots
	case strings.HasPrefix(key, bare.parts()):
		p, err := decode[Part](value)
		if err != nil {
			return []int16{flawed}
		}
		slots = p.Extent.Slots
	}
	var lost bool
	for _, slot := range slots {
		tags, lost = append(tags, int16(slot.Node)), lost || slot.Lost
	}
	if lost {
		tags = append(tags, flawed)
	}
	return tags
}

// CanFind reports whether the index can find holders without reading the others. Once it can, it always will.
func (x *Index) CanFind() bool { return x.engine.Finder() != nil }

// FindHolders visits those within some rising spans that have lost a chunk, or have one on any of the nodes. It needs CanFind. The
// holders come as they were at one moment and in no order, and visit must not be slow. It goes on past a record that does not decode.
func (x *Index) FindHolders(ctx context.Context, spans []Span, nodes []int, visit func(Holder) error) error {
	tags := []int16{flawed}
	for _, node := range nodes {
		tags = append(tags, int16(node))
	}
	ranges := make([]engine.Range, len(spans))
	for i, span := range spans {
		ranges[i] = engine.Range{From: string(x.keys) + span.From, End: string(x.keys) + cmp.Or(span.End, "\xff")}
	}
	var damage Damage
	var stopped error
	err := x.engine.Finder().Find(ctx, tags, ranges, func(e engine.Entry) (err error) {
		var h Holder
		if strings.HasPrefix(e.Key, x.keys.parts()) {
			h.part, err = parsePart(e)
		} else {
			h.object, err = x.parseObject(e)
		}
		if err != nil {
			return damage.Absorb(&Damage{Count: 1, First: err})
		}
		stopped = visit(h)
		return stopped
	})
	return cmp.Or(stopped, classify(ctx, err), damage.Err())
}
