package mover

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	// collectBatch is how many chunks are deleted together.
	collectBatch = 4096
	expireEvery  = 60 // intervals
	// leastUploadWatch is how long a mover must itself have known of an upload before it believes
	// its clock that the upload is stale, unless uploads expire sooner.
	leastUploadWatch = 24 * time.Hour
)

// A collector deletes garbage once its grace period is over, and aborts stale uploads.
type collector struct {
	*Mover
	history          *historian
	epoch            records.Version
	garbage, uploads stopwatch
	// Garbage up to revision done is gone.
	done  int64
	steps int
}

// A stopwatch times a period on this process's monotonic clock, from when it first saw the index at
// a revision. So no skew or jump of a wall clock can shorten it, and a restart lengthens it.
type stopwatch struct {
	seen []sighting // oldest first
	// due is the latest revision that was seen a whole period ago.
	due int64
}

type sighting struct {
	revision int64
	at       time.Time
}

func (w *stopwatch) observe(revision int64, period time.Duration) {
	// Sightings a tenth of the period apart keep the garbage from being read at every step.
	if last := len(w.seen) - 1; last < 0 || time.Since(w.seen[last].at) >= period/10 {
		w.seen = append(w.seen, sighting{revision: revision, at: time.Now()})
	}
	for len(w.seen) > 0 && time.Since(w.seen[0].at) >= period {
		w.due, w.seen = w.seen[0].revision, w.seen[1:]
	}
}

func (c *collector) step(ctx context.Context) error {
	history, err := c.history.check(ctx) // The cluster's configuration may not yet show a hold.
	if err != nil || history.Config.Hold != nil {
		return err
	}
	config := history.Config
	if config.Epoch != c.epoch {
		*c = collector{Mover: c.Mover, history: c.history, epoch: config.Epoch}
	}
	revision, err := c.index.Revision(ctx)
	if err != nil {
		return err
	}
	expiry := cmp.Or(config.UploadExpiry, 7*24*time.Hour)
	c.garbage.observe(revision, config.GracePeriod())
	c.uploads.observe(revision, min(expiry, leastUploadWatch))
	if c.garbage.due > c.done {
		err = c.collect(ctx)
	}
	if c.steps++; c.steps%expireEvery == 1 {
		err = errors.Join(err, c.expireUploads(ctx, expiry))
	}
	return err
}

func (c *collector) collect(ctx context.Context) error {
	pinned, err := c.index.Pinned(ctx)
	if err != nil {
		return err
	}
	var batch []*records.Garbage
	var chunks []records.Placed
	// Chunks on a node that is down become orphans, for a later audit to sweep.
	flush := func() error {
		c.deleteGarbage(ctx, chunks)
		err := c.index.Forget(ctx, batch)
		batch, chunks = nil, nil
		return err
	}
	var held bool
	var damage records.Damage
	err = c.index.Garbage(ctx, func(g *records.Garbage) error {
		if g.Revision > c.garbage.due {
			return nil
		}
		if pinned(g) {
			held = true
			return nil
		}
		if err := c.index.DropParts(ctx, g, func(parts []records.Placed) { c.deleteGarbage(ctx, parts) }); errors.Is(err, records.ErrChanged) {
			held = true // A part was moved just now.
			return nil
		} else if err != nil {
			return damage.Absorb(err)
		}
		if batch, chunks = append(batch, g), append(chunks, g.Chunks...); len(batch)+len(chunks) < collectBatch {
			return nil
		}
		return flush()
	})
	if err = errors.Join(err, flush(), damage.Err()); err == nil && !held {
		c.done = c.garbage.due
	}
	return err
}

func (c *collector) deleteGarbage(ctx context.Context, chunks []records.Placed) {
	c.metrics.deleted.WithLabelValues("garbage").Add(float64(c.cluster.Delete(ctx, chunks)))
}

func (c *collector) expireUploads(ctx context.Context, expiry time.Duration) error {
	return c.index.Uploads(ctx, func(u *records.Upload) error {
		if u.Revision > c.uploads.due || time.Since(u.Created.Time()) < expiry {
			return nil
		}
		if err := c.history.vouch(ctx, c.epoch); err != nil { // Its completion may have been lost just now.
			return err
		}
		c.log.Info("aborting a stale upload", "bucket", u.Bucket, "key", u.Key, "started", u.Created.Time())
		if err := c.index.AbortUpload(ctx, u); !errors.Is(err, records.ErrNoUpload) {
			return err
		}
		return nil
	})
}
