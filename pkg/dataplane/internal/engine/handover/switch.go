package handover

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A pause ends pauseTTL after the death of its process. One that lives gives up after longestPause.
const pauseTTL, longestPause = 3 * time.Second, 5 * time.Second

// Switch pauses all changes, copies the last of them, and hands the index over. It returns how long the pause was.
// During that it calls last, which may Write, and returns what else to change in the source as that gives up.
func (m *Mirror) Switch(ctx context.Context, last func(context.Context) ([]engine.Op, error)) (time.Duration, error) {
	step, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	lease, err := m.from.source.Grant(step, pauseTTL)
	if err != nil {
		return 0, err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_ = lease.Revoke(ctx) // It expires by itself.
	}()
	for backlog := true; backlog; {
		changed, err := m.catchUp(step, 0)
		if err != nil {
			return 0, err
		}
		backlog = len(changed) > writers*batchKeys
	}
	began := time.Now()
	paused, cancel := context.WithTimeout(ctx, longestPause)
	defer cancel()
	if err := m.handOver(paused, lease, last); err != nil {
		return 0, err
	}
	err = m.from.check(step)
	return time.Since(began), err
}

func (m *Mirror) handOver(ctx context.Context, lease engine.Lease, last func(context.Context) ([]engine.Op, error)) error {
	// Any other mirror's pause keeps this one waiting, and this one's ends with its lease.
	state, pause := m.from.prefix+stateKey, m.from.prefix+pauseKey
	token := engine.PutLeased(pause, rand.Text(), lease)
	if _, err := m.from.Apply(ctx, nil, []engine.Op{engine.Put(state, ""), token}); err != nil {
		return err
	}
	r, err := m.read(ctx, []string{pause, m.from.prefix + m.to.LastKey})
	if err != nil || string(r.Entries[0].Value) != token.Value {
		return cmp.Or(err, ErrSuperseded)
	}
	revision := r.Entries[0].Revision
	if _, err := m.catchUp(ctx, revision); err != nil {
		return err
	}
	ops, err := last(ctx)
	if err == nil {
		err = m.withhold(ctx, r.Entries[1].Value)
	}
	if err != nil {
		return err
	}
	if now, err := m.database.Timeline(ctx); err != nil || now.ID != m.timeline.ID {
		return cmp.Or(err, errors.New("the database has failed over meanwhile, and may have lost some of its copy"))
	}
	to, err := json.Marshal(m.to)
	if err != nil {
		return err
	}
	if applied, err := m.from.source.Apply(ctx, []engine.Condition{engine.Unchanged(pause, revision)}, append(ops, engine.Put(state, string(to)))); !applied {
		return cmp.Or(err, errors.New("the pause of writes ended too soon"))
	}
	return nil
}

// Retire changes a source that has handed over.
func (f *Follower) Retire(ctx context.Context, ops []engine.Op) error {
	_, err := f.source.Apply(ctx, nil, ops)
	return err
}
