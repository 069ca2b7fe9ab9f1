package extent

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// A stripe that waits for a client does so in spare memory if the client is fast and there is some, and
// otherwise in a scratch file. Reading it from the disks in small pieces instead would cost a seek for each.

const (
	// window is all the memory that a client holds while its stripe is in a file.
	window = 32 << 10
	// A client is slow once it has had slowAfter, and moves less than a stripe a second.
	slowAfter = 250 * time.Millisecond
)

// A client is the far end of a read or a write.
type client struct {
	cluster *Cluster
	// bulk says that the transfer has several stripes, and trusted that it is the store's own, which is never taken for slow.
	bulk, trusted bool

	since time.Time
	moved int
	// slow is the verdict so far on this stripe, or if it is too soon for one, that on the last.
	slow bool

	parked scratch.Queue
	// noScratch says that the scratch file has failed for this stripe, which then waits in memory.
	noScratch bool
}

func (c *client) reserve(ctx context.Context, size int64) (*buffer.Hold, error) {
	switch {
	case c.bulk && c.slow && !c.noScratch:
		return c.cluster.Budget.ReserveSlow(ctx, size)
	case c.bulk:
		return c.cluster.Budget.ReserveBulk(ctx, size)
	}
	return c.cluster.Budget.Reserve(ctx, size)
}

// beginStripe starts the clock on the client.
func (c *client) beginStripe() { c.since, c.moved, c.noScratch = time.Now(), 0, false }

// advance notes that the client has moved some bytes.
func (c *client) advance(bytes int) {
	c.moved += bytes
	if waited := time.Since(c.since); waited >= slowAfter || c.moved >= StripeSize/2 {
		c.slow = !c.trusted && float64(c.moved) < waited.Seconds()*StripeSize
	}
}

// park reports whether the bytes are now in the scratch file.
func (c *client) park(pieces ...[]byte) bool {
	if c.noScratch {
		return false
	}
	if err := c.parked.Push(pieces...); err != nil {
		c.noScratch = true
		c.cluster.scratchWarning.Do(func() { c.cluster.Log.Warn("slow clients will hold memory that others need", "error", err) })
	}
	return !c.noScratch
}
