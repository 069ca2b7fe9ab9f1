package mover

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	collectBatch = 1000
	expireEvery  = 60 // intervals
)

// A collector deletes garbage once its grace period is over, and aborts stale uploads.
//
// It times the grace period on its own clock, from when it first saw the index at
// a revision, so skew between machines cannot shorten it and a restart lengthens it.
type collector struct {
	*Mover
	epoch records.Version
	seen  []sighting // oldest first
	// Garbage up to revision due has had its grace. Up to revision done, it is gone.
	due, done int64
	steps     int
}

type sighting struct {
	revision int64
	at       time.Time
}

func (c *collector) step(ctx context.Context) error {
	config, err := c.index.Config(ctx) // The cluster's may not yet show a hold.
	if err != nil || config.Hold != nil {
		return err
	}
	if config.Epoch != c.epoch {
		*c = collector{Mover: c.Mover, epoch: config.Epoch}
	}
	revision, err := c.index.Revision(ctx)
	if err != nil {
		return err
	}
	// Sightings a tenth of the period apart keep the garbage from being read at every step.
	grace := config.GracePeriod()
	if last := len(c.seen) - 1; last < 0 || time.Since(c.seen[last].at) >= grace/10 {
		c.seen = append(c.seen, sighting{revision: revision, at: time.Now()})
	}
	for len(c.seen) > 0 && time.Since(c.seen[0].at) >= grace {
		c.due, c.seen = c.seen[0].revision, c.seen[1:]
	}
	if c.due > c.done {
		err = c.collect(ctx)
	}
	if c.steps++; c.steps%expireEvery == 1 {
		err = errors.Join(err, c.expireUploads(ctx, cmp.Or(config.UploadExpiry, 7*24*time.Hour)))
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
	// Chunks on a node that is down become orphans. It is audited when it returns.
	flush := func() error {
		c.metrics.deleted.WithLabelValues("garbage").Add(float64(c.cluster.Delete(ctx, chunks)))
		err := c.index.Forget(ctx, batch)
		batch, chunks = nil, nil
		return err
	}
	var held bool
	err = c.index.Garbage(ctx, func(g *records.Garbage) error {
		if g.Revision > c.due {
			return nil
		}
		if pinned(g) {
			held = true
			return nil
		}
		if err := c.index.DropParts(ctx, g, func(part []records.Placed) { chunks = append(chunks, part...) }); errors.Is(err, records.ErrChanged) {
			held = true // A part was moved just now.
			return nil
		} else if err != nil {
			return err
		}
		if batch, chunks = append(batch, g), append(chunks, g.Chunks...); len(batch) < collectBatch {
			return nil
		}
		return flush()
	})
	if err = errors.Join(err, flush()); err == nil && !held {
		c.done = c.due
	}
	return err
}

func (c *collector) expireUploads(ctx context.Context, expiry time.Duration) error {
	return c.index.Uploads(ctx, func(u *records.Upload) error {
		if time.Since(u.Created.Time()) < expiry {
			return nil
		}
		c.log.Info("aborting a stale upload", "bucket", u.Bucket, "key", u.Key, "started", u.Created.Time())
		if err := c.index.AbortUpload(ctx, u); !errors.Is(err, records.ErrNoUpload) {
			return err
		}
		return nil
	})
}
