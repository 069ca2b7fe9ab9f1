package control

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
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
	// members holds the nodes by number. They have been asked only if there was a config.
	members []member
	asked   bool
	// awaitsVolumes says that new nodes are left out, because some have not said what volumes they have.
	awaitsVolumes bool
	// gatewayRevision is that of the newest configuration that a gateway uses.
	gatewayRevision int64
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

	var config *index.Config
	var err error
	if p.database, err = l.links.index.Inspect(ctx); err == nil {
		config, err = l.links.index.Config(ctx)
	}
	if errors.Is(err, index.ErrNoConfig) {
		l.enrol(ctx, p)
		return nil
	}
	if err == nil {
		p.report, err = l.links.index.Report(ctx)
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
	p.config, p.asked = config, true
	enrolling, stop := context.WithTimeout(ctx, callTimeout/2)
	defer stop()
	l.enrol(enrolling, p)
	l.links.askNodes(ctx, p.members, config.Store, p.TLS)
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
	for _, set := range p.sets {
		own := of(nodes)
		maps.DeleteFunc(own, func(address string, _ observe.Sample) bool {
			return !slices.ContainsFunc(p.Nodes, func(n Node) bool { return n.Admin == address && set.Has(n.ID) })
		})
		set.observer.Add(p.now, p.timing.Window, of(readers), own)
	}
	for _, sample := range of(p.Gateways) {
		p.gatewayRevision = max(p.gatewayRevision, sample.Revision)
	}
}

// counted reports whether the mover's report is about the configuration as it is.
func (v *view) counted() bool {
	return v.config != nil && v.report != nil && v.report.Layout == v.config.Layout
}
