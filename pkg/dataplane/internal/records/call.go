package records

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/etcd"
)

const (
	// attemptTimeout outlasts an election, and lets another member be tried when one hangs.
	attemptTimeout = 4 * time.Second
	attempts       = 4
	retryPause     = 100 * time.Millisecond

	// One call stays within etcd's default limits, on any engine. The largest record is far below them.
	maxOps          = 100
	maxRequestBytes = etcd.MaxRequestBytes
)

// attempt calls the engine once.
func attempt[T any](ctx context.Context, call func(context.Context) (T, error)) (T, error) {
	limited, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	result, err := call(limited)
	return result, classify(ctx, err)
}

func classify(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, ErrFull), errors.Is(err, ErrSessionEnded), errors.Is(err, ErrNewerVersion), errors.Is(err, engine.ErrTooOld):
		return err
	default:
		// The cause is text: a time-out of ours must not pass for the caller's own.
		return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
	}
}

// retry calls try until the index answers, a few times at most.
func retry(ctx context.Context, try func() error) error {
	for i := 1; ; i++ {
		err := try()
		if !errors.Is(err, ErrUnavailable) || i == attempts {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Duration(i*i) * retryPause):
		}
	}
}

// insist retries a call that is safe to repeat.
func insist[T any](ctx context.Context, call func(context.Context) (T, error)) (result T, err error) {
	err = retry(ctx, func() error {
		result, err = attempt(ctx, call)
		return err
	})
	return result, err
}

// read returns keys as they are at one moment.
func (x *Index) read(ctx context.Context, keys ...string) (engine.Reading, error) {
	return insist(ctx, func(ctx context.Context) (engine.Reading, error) { return x.engine.Get(ctx, keys) })
}

func (x *Index) get(ctx context.Context, key string) (engine.Entry, error) {
	r, err := x.read(ctx, key)
	if err != nil {
		return engine.Entry{}, err
	}
	return r.Entries[0], nil
}

// snapshot reads a key, and keeps that moment.
func (x *Index) snapshot(ctx context.Context, key string) (s engine.Snapshot, entry engine.Entry, err error) {
	s, err = insist(ctx, func(ctx context.Context) (s engine.Snapshot, err error) {
		s, entry, err = x.engine.Snapshot(ctx, key)
		return s, err
	})
	return s, entry, err
}

// write applies operations that are safe to repeat.
func (x *Index) write(ctx context.Context, ops ...engine.Op) error {
	return retry(ctx, func() error {
		_, err := x.apply(ctx, nil, ops)
		return err
	})
}

// apply sends a transaction once.
func (x *Index) apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	return attempt(ctx, func(ctx context.Context) (bool, error) { return x.engine.Apply(ctx, conditions, ops) })
}

// change applies ops if the conditions hold, and else returns ErrChanged. The ops
// must falsify a condition for good, which makes the transaction safe to send again. If it
// was sent again and then refused, the first one may have been applied: landed,
// unless nil, looks for proof of that, and without proof the outcome is unknown.
func (x *Index) change(ctx context.Context, conditions []engine.Condition, ops []engine.Op, landed func() bool) error {
	var unknown error
	var applied bool
	err := retry(ctx, func() (err error) {
		if applied, err = x.apply(ctx, conditions, ops); MayHaveChanged(err) {
			unknown = err
		}
		return err
	})
	switch {
	case applied, unknown != nil && landed != nil && landed() && x.settle(ctx) == nil:
		return nil
	case unknown != nil:
		return unknown
	case err != nil:
		return err
	default:
		return ErrChanged
	}
}

// settle returns once all that has been read is durable. A change that was never confirmed may show before a replica has it.
func (x *Index) settle(ctx context.Context) error {
	_, err := x.Revision(ctx)
	return err
}

// holds returns a check for change that looks for a value under a key.
func (x *Index) holds(ctx context.Context, key, value string) func() bool {
	return func() bool {
		entry, err := x.get(ctx, key)
		return err == nil && string(entry.Value) == value
	}
}
