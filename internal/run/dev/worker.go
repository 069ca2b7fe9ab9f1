package dev

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/internal/run/role"
)

const restartDelay = time.Second

// A worker keeps one role running at the same addresses, as a kubelet would.
type worker struct {
	name      string
	log       *slog.Logger
	processes bool

	current atomic.Pointer[incarnation]
	cancel  context.CancelFunc
	done    sync.WaitGroup
}

type incarnation struct {
	role.Addresses
	pid int
}

// startWorker returns once the role listens, or with the reason that it cannot.
func startWorker(ctx context.Context, name string, r role.Role, options Options) (*worker, error) {
	w := &worker{name: name, log: options.Logger.With("role", name), processes: options.Processes}
	if err := w.start(ctx, r); err != nil {
		w.stop()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return w, nil
}

// start reports the outcome of the first attempt. Attempts go on until stop.
func (w *worker) start(ctx context.Context, r role.Role) error {
	life, cancel := context.WithCancel(context.WithoutCancel(ctx))
	w.cancel = cancel
	first := make(chan error, 1)
	var once sync.Once
	started := func(at role.Addresses, pid int) {
		w.current.Store(&incarnation{Addresses: at, pid: pid})
		once.Do(func() { first <- nil })
	}
	w.done.Go(func() {
		for {
			if known := w.current.Load(); known != nil {
				r.Base().Listen, r.Base().Admin = known.Listen, known.Admin
			}
			var err error
			if w.processes {
				err = runChild(life, r, w.log, started)
			} else {
				err = role.Run(life, r, w.log, nil, func(at role.Addresses) { started(at, 0) })
			}
			if known := w.current.Load(); known != nil {
				w.current.Store(&incarnation{Addresses: known.Addresses})
				if life.Err() == nil {
					w.log.Warn("the role stopped, and will be started again", "error", err)
				}
			}
			once.Do(func() { first <- err })
			select {
			case <-life.Done():
				return
			case <-time.After(restartDelay):
			}
		}
	})
	select {
	case err := <-first:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *worker) stop() {
	w.cancel()
	w.done.Wait()
}

// restartAs changes a role's settings, and returns when its clients have had time to reconnect.
func (w *worker) restartAs(ctx context.Context, r role.Role) {
	const reconnect = 300 * time.Millisecond
	w.stop()
	if w.start(ctx, r) == nil { // The worker logs a failure, and tries again.
		time.Sleep(reconnect)
	}
}

func (w *worker) addresses() role.Addresses { return w.current.Load().Addresses }

// pid returns 0 unless the role is a running process.
func (w *worker) pid() int { return w.current.Load().pid }
