package dev

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/kofn-io/kofn/internal/run/role"
)

// A pool is the numbered workers of one role. One goroutine resizes it, and any may list it.
type pool struct{ workers atomic.Pointer[[]*worker] }

func (p *pool) list() []*worker {
	if workers := p.workers.Load(); workers != nil {
		return *workers
	}
	return nil
}

// resize starts workers, or stops the last ones, until there are so many.
func (p *pool) resize(ctx context.Context, count int, options Options, describe func(number int) (name string, r role.Role)) error {
	workers := slices.Clone(p.list())
	defer func() { p.workers.Store(&workers) }()
	if len(workers) > count {
		stopAll(workers[count:])
		workers = workers[:count]
	}
	for len(workers) < count {
		name, r := describe(len(workers))
		w, err := startWorker(ctx, name, r, options)
		if err != nil {
			return err
		}
		workers = append(workers, w)
	}
	return nil
}

func (p *pool) stop() { stopAll(p.list()) }

func stopAll(workers []*worker) {
	var all sync.WaitGroup
	for _, w := range workers {
		all.Go(w.stop)
	}
	all.Wait()
}
