package extent

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A segment is what one fork-join read returns: bytes of one stripe that lie in
// the same span of the data shards from first to last.
type segment struct {
	span        chunk.Span
	first, last int
	// skip and length place the bytes in those spans, laid end to end.
	skip, length int64
}

// segmentAt returns the segment that starts at offset and has at most limit bytes.
func segmentAt(e *records.Extent, offset, limit int64) segment {
	stripe, from := offset/e.Stripe, offset%e.Stripe
	stripeSize := min(e.Stripe, e.Size-stripe*e.Stripe)
	shardSize := e.Code.ShardSize(stripeSize)
	to := min(from+limit, stripeSize)
	first, last := from/shardSize, (to-1)/shardSize
	if last > first && to-from < shardSize { // Two short reads cost less than two whole shards.
		last, to = first, last*shardSize
	}
	s := segment{
		span:  chunk.Span{Size: e.ChunkSize(), Offset: stripe * e.Code.ShardSize(e.Stripe), Length: shardSize},
		first: int(first), last: int(last), skip: from % shardSize, length: to - from,
	}
	if first == last {
		s.span.Offset, s.span.Length, s.skip = s.span.Offset+s.skip, s.length, 0
	}
	return s
}

// want returns the segment's shards as scheduler.Request has them.
func (s segment) want(k int) uint64 {
	if count := s.last - s.first + 1; count < k {
		return (1<<count - 1) << s.first
	}
	return 0
}

// readSegment returns a segment's bytes, which the caller frees.
func (c *Cluster) readSegment(ctx context.Context, state *State, rule readRule, e *records.Extent, s segment) (held, error) {
	likely, all := make([]int, len(e.Slots)), make([]int, len(e.Slots))
	for i, slot := range e.Slots {
		likely[i], all[i] = scheduler.Absent, scheduler.Absent
		if slot.Node < len(state.Nodes) {
			all[i] = slot.Node
			if !slot.Lost && !state.Nodes[slot.Node].Down() {
				likely[i] = slot.Node
			}
		}
	}
	var j *join
	started := time.Now()
	fetch := func(nodes []int) ([][]byte, error) {
		j = &join{ctx: ctx, state: state, extent: e, span: s.span, rule: rule}
		return c.fetcher.fetch(j, nodes, s.want(e.Code.K))
	}
	shards, err := fetch(likely)
	if errors.Is(err, ErrTooFewNodes) && !slices.Equal(likely, all) {
		// A damaged chunk may be sound in this span.
		shards, err = fetch(all)
	}
	if err != nil {
		return held{}, err
	}
	h, err := assemble(e, s, shards)
	h.cost = Cost{Waited: j.onDisk.Sub(started), Work: latencymodel.Work(j.asked, s.length), Cached: float64(j.cached) / float64(j.delivered)}
	c.Work.Add(h.cost.Work)
	return h, err
}

// held is a segment's bytes, in pieces that lie in the buffers that they arrived in.
type held struct {
	pieces, buffers [][]byte
	cost            Cost
	hold            *buffer.Hold
}

func (h held) free() {
	buffer.Put(h.buffers...)
	h.hold.Release()
}

func (h held) size() (bytes int64) {
	for _, b := range h.buffers {
		bytes += int64(len(b))
	}
	return bytes
}

// assemble takes the shards. It copies nothing, and decodes only the data shards that did not arrive.
func assemble(e *records.Extent, s segment, shards [][]byte) (held, error) {
	arrived := func(shard []byte) bool { return shard != nil }
	if e.Code.K == 1 { // Every shard is a copy.
		i := slices.IndexFunc(shards, arrived)
		shards[0], shards[i] = shards[i], shards[0]
	}
	wanted, missing := shards[s.first:s.last+1], false
	for i := range wanted {
		if !arrived(wanted[i]) {
			wanted[i], missing = buffer.Get(int(s.span.Length))[:0], true
		}
	}
	if missing {
		if err := e.Code.Decode(shards, s.first, s.last); err != nil {
			return held{}, err
		}
	}
	buffer.Put(shards[:s.first]...)
	buffer.Put(shards[s.last+1:]...)
	h := held{pieces: slices.Clone(wanted), buffers: wanted}
	last := len(wanted) - 1
	h.pieces[last] = h.pieces[last][:s.skip+s.length-int64(last)*s.span.Length]
	h.pieces[0] = h.pieces[0][s.skip:]
	return h, nil
}
