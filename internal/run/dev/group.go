package dev

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/kofn-io/kofn/internal/run/role"
)

// A group is the workers of one role. One goroutine changes it, and any may list it.
type group struct{ workers atomic.Pointer[[]*worker] }

func (c *group) list() []*worker {
	if workers := c.workers.Load(); workers != nil {
		return *workers
	}
	return nil
}

// keep starts a worker for each name that has none, and stops the others. The list is then in the order of the names.
func (c *group) keep(ctx context.Context, names []string, options Options, describe func(i int) role.Role) error {
	running := slices.Clone(c.list())
	var kept []*worker
	defer func() { c.workers.Store(new(slices.Concat(kept, running))) }()
	for i, name := range names {
		if at := slices.IndexFunc(running, func(w *worker) bool { return w.name == name }); at >= 0 {
			kept = append(kept, running[at])
			running = slices.Delete(running, at, at+1)
			continue
		}
		w, err := startWorker(ctx, name, describe(i), options)
		if err != nil {
			return err
		}
		kept = append(kept, w)
	}
	stopAll(running)
	running = nil
	return nil
}

func (c *group) stop() { stopAll(c.list()) }

func stopAll(workers []*worker) {
	var all sync.WaitGroup
	for _, w := range workers {
		all.Go(w.stop)
	}
	all.Wait()
}
