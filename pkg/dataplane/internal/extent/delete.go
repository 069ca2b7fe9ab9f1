package extent

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// deleteTimeout bounds the wait for one node to delete a batch of chunks.
const deleteTimeout = 10 * time.Second

// Delete removes chunks that no record names. It makes one attempt: what is left
// behind is an orphan, for the mover's sweep. It returns how many were removed.
func (c *Cluster) Delete(ctx context.Context, chunks []records.Placed) int {
	s := c.Current()
	var removed atomic.Int64
	var all sync.WaitGroup
	for node, ids := range byNode(chunks) {
		if s == nil || node >= len(s.Nodes) {
			continue
		}
		all.Go(func() {
			for batch := range slices.Chunk(ids, 256) {
				limited, cancel := context.WithTimeout(ctx, deleteTimeout)
				err := s.Nodes[node].Delete(limited, batch...)
				cancel()
				if err != nil {
					return
				}
				removed.Add(int64(len(batch)))
			}
		})
	}
	all.Wait()
	return int(removed.Load())
}

// Discard deletes the chunks that one write made, once it is certain that no record will name them.
func (c *Cluster) Discard(e records.Extent, write chunk.ID) {
	var chunks []records.Placed
	for _, slot := range e.Slots {
		if !slot.Lost && slot.ID == write.WithShard(slot.ID.Shard()) {
			chunks = append(chunks, records.Placed{Node: slot.Node, ID: slot.ID})
		}
	}
	go c.Delete(c.life, chunks)
}

func byNode(chunks []records.Placed) map[int][]chunk.ID {
	ids := map[int][]chunk.ID{}
	for _, p := range chunks {
		ids[p.Node] = append(ids[p.Node], p.ID)
	}
	return ids
}
