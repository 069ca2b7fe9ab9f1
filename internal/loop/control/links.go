package control

import (
	"context"
	"crypto/tls"
	"fmt"
	"sync"

	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// links are the connections that last from step to step.
type links struct {
	scraper *observe.Scraper
	index   *index.Index
	indexAt string
	nodes   map[nodeKey]*chunk.Client
}

type nodeKey struct {
	address string
	chunk.Identity
}

func (l *links) dialIndex(in *Input) error {
	at := fmt.Sprintf("%q %q %q", in.Index, in.IndexPrefix, in.IndexDatabase.URL)
	if l.index != nil && at == l.indexAt {
		return nil
	}
	l.close()
	x, err := index.Dial(in.indexOptions())
	if err == nil {
		l.index, l.indexAt = x, at
	}
	return err
}

// askNodes fills in the state of each member, and closes the connections to those that have gone.
func (l *links) askNodes(ctx context.Context, members []member, store string, config *tls.Config) {
	clients := map[nodeKey]*chunk.Client{}
	var calls sync.WaitGroup
	for number := range members {
		m := &members[number]
		if m.err = errAbsent; m.absent || m.retired() {
			continue
		}
		key := nodeKey{m.Address, chunk.Identity{Store: store, Node: number}}
		client := l.nodes[key]
		if delete(l.nodes, key); client == nil {
			if client, m.err = chunk.Dial(key.address, key.Identity, config); m.err != nil {
				continue
			}
		}
		clients[key] = client
		calls.Go(func() { m.Stats, m.err = client.Stats(ctx) })
	}
	calls.Wait()
	l.closeNodes()
	l.nodes = clients
}

func (l *links) closeNodes() {
	for _, client := range l.nodes {
		_ = client.Close() // It has nothing to flush.
	}
	l.nodes = nil
}

func (l *links) close() {
	if l.index != nil {
		_ = l.index.Close() // It has nothing to flush.
		l.index = nil
	}
	l.closeNodes()
	l.scraper.Close()
}
