package faults

import (
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// A pair is an index in PostgreSQL. Each proxy leads to the primary, as a Service would.
type pair struct {
	*cluster
	primary, standby *testpostgres.Server
	// waitsFor is the primary's synchronous_standby_names.
	waitsFor string
	proxies  []*proxy
}

func newPair(c *cluster, waitsFor string) *pair {
	p := &pair{cluster: c, waitsFor: waitsFor, primary: testpostgres.Start(c.t, "synchronous_standby_names = '"+waitsFor+"'", "fsync = on")}
	p.addStandby()
	return p
}

func synchronousPair(c *cluster) engine { return newPair(c, "standby") }

func (*pair) roles() []*process { return nil }

func (p *pair) newWay() way {
	front, file := newProxy(p.t), filepath.Join(p.t.TempDir(), "url")
	front.aim(p.primary.Address())
	p.proxies = append(p.proxies, front)
	url := testpostgres.URIAt(front.address())
	expect.NoError(p.t, os.WriteFile(file, []byte(url), 0o600))
	return way{proxies: []*proxy{front}, flags: []string{"--index-url-file=" + file}, options: index.Options{Database: index.Database{URL: url}}}
}

func (p *pair) stored(ctx context.Context) ([]testkit.Stored, error) {
	return testkit.StoredRows(ctx, p.way.options.Database.URL)
}

func (p *pair) aim(address string) {
	for _, front := range p.proxies {
		front.aim(address)
	}
}

func (p *pair) addStandby() {
	p.standby = p.primary.Standby()
	p.awaitStandby()
}

// awaitStandby returns once the standby has caught up with the log, and so with any commit that nobody waited for.
func (p *pair) awaitStandby() {
	p.primary.Await("SELECT FROM pg_stat_replication WHERE state = 'streaming' AND flush_lsn >= pg_current_wal_flush_lsn()")
}

func (p *pair) promote() {
	p.primary = p.standby
	p.primary.Set("synchronous_standby_names", p.waitsFor)
	p.primary.Exec("SELECT pg_promote()")
	p.aim(p.primary.Address())
	p.addStandby()
}

func (p *pair) faults(*rand.Rand) []fault {
	broken := func(name string, inject, mend func()) fault {
		return fault{name, func() func() error { inject(); return func() error { mend(); return nil } }}
	}
	return []fault{
		broken("failover of PostgreSQL", func() { p.aim(""); p.primary.Destroy() }, p.promote),
		broken("crash of PostgreSQL", func() { p.aim(""); p.primary.Kill() }, func() {
			p.primary.Restart()
			p.aim(p.primary.Address())
			p.standby.Follow(p.primary)
			p.awaitStandby()
		}),
		broken("loss of the standby", func() { p.standby.Destroy() }, p.addStandby),
	}
}
