package mover

import (
	"context"
	"errors"
	"hash/crc32"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A rulebook is what a mover knows of the buckets' settings, and when it next applies their lifecycle rules.
type rulebook struct {
	revision int64
	// declared lists the buckets whose usage is counted, and ruled those with rules to apply. Neither is edited.
	declared, ruled []string

	applying bool
	// applied is the revision and the number of movers with which the last pass began.
	applied [2]int64
	next    time.Time
	err     error
}

func (c *coordinator) readRules(ctx context.Context) error {
	revision, err := c.index.SettingsRevision(ctx)
	if err != nil || revision == c.rules.revision {
		return err
	}
	var declared, ruled []string
	if err := new(records.Damage).Absorb(c.index.AllSettings(ctx, func(s *records.Settings) error { // A check reports the damage.
		if s.Declared.By != "" {
			declared = append(declared, s.Bucket)
		}
		if len(s.Lifecycle.List) > 0 || s.Declared.Purge {
			ruled = append(ruled, s.Bucket)
		}
		return nil
	})); err != nil {
		return err
	}
	c.rules.revision, c.rules.declared, c.rules.ruled = revision, declared, ruled
	return nil
}

// applyRulesIfDue makes a pass over this mover's buckets when any settings have changed, and else now and then.
func (c *coordinator) applyRulesIfDue(ctx context.Context, now view) {
	r, share := &c.rules, *c.share
	basis := [2]int64{r.revision, int64(share.movers)}
	if r.applying || paused(now.state.Config) || basis == r.applied && time.Now().Before(r.next) {
		return
	}
	buckets := r.ruled
	if r.applied, r.err = basis, nil; len(buckets) == 0 {
		return
	}
	r.applying = true
	c.spawn(func() func() {
		started := time.Now()
		var err error
		for _, bucket := range buckets {
			if share.has(int(crc32.ChecksumIEEE([]byte(bucket)) >> 1)) {
				pass := &lifecyclePass{Mover: c.Mover, history: c.history, epoch: now.state.Config.Epoch, bucket: bucket}
				err = errors.Join(err, pass.run(ctx))
			}
		}
		c.metrics.observeWork("lifecycle", started)
		rest := min(max(c.auditEvery, scanRest*time.Since(started)), c.day/2)
		if err != nil {
			rest = min(rest, retryRulesAfter*c.interval)
		}
		return func() { r.applying, r.next, r.err = false, time.Now().Add(rest), err }
	})
}

// retryRulesAfter is in intervals.
const retryRulesAfter = 60
