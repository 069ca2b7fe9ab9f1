package role

import (
	"log/slog"
	"sync"
	"time"
)

const reloadEvery = 2 * time.Second

// reloading returns a function that gives what load last returned, and calls it
// again when that is old. After the first time, an error keeps the old value.
func reloading[T any](log *slog.Logger, load func() (T, error)) (func() T, error) {
	value, err := load()
	loaded := time.Now()
	var mu sync.Mutex
	return func() T {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(loaded) >= reloadEvery {
			loaded = time.Now()
			if fresh, err := load(); err == nil {
				value = fresh
			} else {
				log.Warn("cannot reload", "error", err)
			}
		}
		return value
	}, err
}
