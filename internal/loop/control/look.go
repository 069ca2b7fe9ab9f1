package control

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/units"
)

// A view is what the store's parts said in one pass.
type view struct {
	// config is nil before the first is published, and report before the mover has counted.
	config *index.Config
	report *index.Report
	// indexFull says that clients can add nothing to the index.
	indexFull bool
	// database is nil unless the index is in PostgreSQL.
	database *index.Server
	// nodes has an entry for each of the input's. It is empty while config is nil.
	nodes []nodeState
	// gatewayRevision is that of the newest configuration that a gateway uses.
	gatewayRevision int64
}

type nodeState struct {
	chunk.Stats
	err error
}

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

// askNodes returns the state of each node, and closes the connections to those that have gone.
func (l *links) askNodes(ctx context.Context, in *Input, store string) []nodeState {
	states, clients := make([]nodeState, len(in.Nodes)), map[nodeKey]*chunk.Client{}
	var calls sync.WaitGroup
	for i, node := range in.Nodes {
		key := nodeKey{node.Address, chunk.Identity{Store: store, Node: i}}
		client := l.nodes[key]
		if delete(l.nodes, key); client == nil {
			if client, states[i].err = chunk.Dial(key.address, key.Identity, in.TLS); states[i].err != nil {
				continue
			}
		}
		clients[key] = client
		calls.Go(func() { states[i].Stats, states[i].err = client.Stats(ctx) })
	}
	calls.Wait()
	l.closeNodes()
	l.nodes = clients
	return states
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

// look fills in the pass's view. It fails only if the index does not answer.
func (l *Loop) look(ctx context.Context, p *pass) error {
	if err := l.links.dialIndex(&p.Input); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var scraping sync.WaitGroup
	defer scraping.Wait()
	scraping.Go(func() { l.scrape(ctx, p) })

	config, err := l.links.index.Config(ctx)
	if errors.Is(err, index.ErrNoConfig) {
		return nil
	}
	if err == nil {
		p.report, err = l.links.index.Report(ctx)
	}
	if err == nil {
		p.database, err = l.links.index.Inspect(ctx)
	}
	if err == nil { // A mover drops its report when etcd takes no more writes.
		if err = l.links.index.CheckRoom(ctx, p.report == nil); errors.Is(err, index.ErrFull) {
			p.indexFull, err = true, nil
		}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w: it did not answer within %v", index.ErrUnavailable, callTimeout)
	}
	if err != nil {
		return err
	}
	// The nodes are asked after the report is read, so that one which restarts in between does not pass for audited.
	p.config, p.nodes = config, l.links.askNodes(ctx, &p.Input, config.Store)
	return nil
}

func (l *Loop) scrape(ctx context.Context, p *pass) {
	readers, nodes := slices.Concat(p.Gateways, p.Sidecars), make([]string, len(p.Nodes))
	for i, node := range p.Nodes {
		nodes[i] = node.Admin
	}
	l.links.scraper.Gently = p.SharesProcessors
	// Sidecars come last, so that any number of them that hang cannot keep the store from being Ready.
	samples, err := l.links.scraper.Scrape(ctx, slices.Concat(p.Gateways, nodes, p.Sidecars))
	if err != nil {
		l.log.Debug("some metrics are missing", "error", err)
	}
	of := func(addresses []string) map[string]observe.Sample {
		some := map[string]observe.Sample{}
		for _, address := range addresses {
			if sample, ok := samples[address]; ok {
				some[address] = sample
			}
		}
		return some
	}
	l.observer.Add(p.now, p.timing.Window, of(readers), of(nodes))
	for _, sample := range of(p.Gateways) {
		p.gatewayRevision = max(p.gatewayRevision, sample.Revision)
	}
}

// counted reports whether the mover's report is about the configuration as it is.
func (v *view) counted() bool {
	return v.config != nil && v.report != nil && v.report.Layout == v.config.Layout
}

// room returns the space that the first count nodes have if all fill as fast as the fullest, and how many are down.
func (v *view) room(count int) (free int64, down int) {
	least := int64(math.MaxInt64) / int64(count)
	for _, node := range v.nodes[:min(count, len(v.nodes))] {
		if node.err != nil {
			down++
		} else {
			least = min(least, node.Free)
		}
	}
	return least * int64(count), down
}

// lacksRoom says why the first keep nodes cannot take the chunks of the others, or returns "".
func (v *view) lacksRoom(keep int) string {
	var leaving, fullest, reserve int64
	for _, node := range v.nodes {
		fullest, reserve = max(fullest, node.Bytes), max(reserve, chunk.Reserve(node.Capacity))
	}
	for _, node := range v.nodes[min(keep, len(v.nodes)):] {
		if leaving += node.Bytes; node.err != nil { // Its chunks must be rebuilt, and it is likely to have had as many.
			leaving += fullest
		}
	}
	// The mover leaves free twice what a node reserves.
	if free, _ := v.room(keep); leaving > 0 && leaving > free-2*reserve*int64(keep) {
		return "the others hold " + units.Bytes(units.Round(float64(leaving), 2)) + ", for which these have no room"
	}
	return ""
}

// emptyFrom reports whether no record places a chunk on the nodes from the given one on, and none will.
func (v *view) emptyFrom(first int) bool {
	if !v.counted() || !v.report.Fenced || len(v.report.Chunks) != len(v.config.Nodes) {
		return false
	}
	for i := first; i < len(v.config.Nodes); i++ {
		// A node that still has files may serve a read that began before its chunks moved.
		serving := i < len(v.nodes) && v.nodes[i].err == nil && v.nodes[i].Chunks > 0
		if !v.config.Nodes[i].Draining || v.report.Chunks[i] > 0 || serving {
			return false
		}
	}
	return true
}

func (p *pass) drained() bool {
	keep := int(p.Store.Spec.Nodes)
	return len(p.Nodes) > keep && p.emptyFrom(keep)
}
