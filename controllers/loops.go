package controllers

import (
	"context"
	"crypto/tls"
	"log/slog"
	"sync"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// loop is the control loop of one store, as *control.Loop implements it.
type loop interface {
	Step(context.Context, control.Input) ([]control.Event, error)
	Drained() []pools.Node
	Close()
}

// storeLoop is a loop and what its connections were made for.
type storeLoop struct {
	loop
	store         types.UID
	identity      identity
	tls, indexTLS *tls.Config
}

// loops keeps one loop for each store. The work queue hands a store to one
// worker at a time, so only the map needs a lock.
type loops struct {
	log     *slog.Logger
	newLoop func(*slog.Logger) loop

	mu      sync.Mutex
	byStore map[client.ObjectKey]*storeLoop
}

func newLoops(log *slog.Logger, newLoop func(*slog.Logger) loop) *loops {
	return &loops{log: log, newLoop: newLoop, byStore: map[client.ObjectKey]*storeLoop{}}
}

// get starts a new loop if the store was made again or a certificate or password was renewed.
func (l *loops) get(store *v1alpha1.CodedStore, id identity) (*storeLoop, error) {
	key := client.ObjectKeyFromObject(store)
	l.mu.Lock()
	current := l.byStore[key]
	l.mu.Unlock()
	if current != nil && current.store == store.UID && current.identity.same(id) {
		return current, nil
	}
	storeTLS, indexTLS, err := id.configs()
	if err != nil {
		return nil, err
	}
	l.close(key)
	current = &storeLoop{loop: l.newLoop(l.log.With("store", key.String())), store: store.UID, identity: id, tls: storeTLS, indexTLS: indexTLS}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.byStore[key] = current
	return current, nil
}

func (l *loops) close(key client.ObjectKey) {
	l.mu.Lock()
	current := l.byStore[key]
	delete(l.byStore, key)
	l.mu.Unlock()
	if current != nil {
		current.Close()
	}
}

func (l *loops) closeAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, current := range l.byStore {
		current.Close()
	}
	clear(l.byStore)
}
