package faults

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/internal/testkit/testport"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
)

// prefix is not the default, so that the test, and not the members, says when the index is full.
const prefix = "/faults/"

// members are an index in etcd.
type members struct {
	*cluster
	processes []*process
	// peerProxies stand before each member's peer port. They open TLS, to tell which is calling.
	peerProxies []*proxy
	// ways has the proxies that lead to each member.
	ways   [][]*proxy
	client *clientv3.Client
}

func etcdOf(count int) func(*cluster) engine {
	return func(c *cluster) engine {
		m := &members{cluster: c, peerProxies: make([]*proxy, count), ways: make([][]*proxy, count)}
		var peers []string
		for i := range count {
			// Cutting a member's wire also cuts the calls that it makes.
			m.peerProxies[i] = startProxy(c.t, &proxy{onward: c.tls, wires: func(first []byte) (wires []*wire) {
				for _, other := range m.peerProxies {
					if fromPeer(first, other.address()) {
						wires = append(wires, &other.both)
					}
				}
				return wires
			}}, expect.Value(pki.ServerConfig(c.tlsDir)))
			peers = append(peers, fmt.Sprintf("index-%d=%s", i, m.peerProxies[i].address()))
		}
		own := m.newWay()
		for i := range count {
			m.processes = append(m.processes, m.newMember(i, peers, own.options.Endpoints[i]))
		}
		m.client = expect.Value(clientv3.New(clientv3.Config{Endpoints: own.options.Endpoints, TLS: c.tls, Logger: zap.NewNop()}))
		c.t.Cleanup(func() { _ = m.client.Close() })
		return m
	}
}

func (m *members) newMember(i int, peers []string, advertise string) *process {
	p := newProcess(m.t, m.root, fmt.Sprint("index-", i))
	p.args = func() []string {
		peerListen := testport.Free(m.t)
		m.peerProxies[i].aim(peerListen)
		return []string{
			"index", "--tls-dir=" + m.tlsDir, "--dir=" + p.dir, "--name=" + p.name, "--peers=" + strings.Join(peers, ","),
			"--listen=" + loopback, "--advertise=" + advertise, "--peer-listen=" + peerListen,
		}
	}
	p.listening = func(address string) {
		for _, front := range m.ways[i] {
			front.aim(address)
		}
	}
	return p
}

func (m *members) roles() []*process { return m.processes }

func (m *members) newWay() way {
	w := way{flags: []string{"--index-prefix=" + prefix}, options: index.Options{TLS: m.tls, Prefix: prefix}}
	for i := range m.ways {
		front := newProxy(m.t)
		m.ways[i], w.proxies = append(m.ways[i], front), append(w.proxies, front)
		w.flags, w.options.Endpoints = append(w.flags, "--index="+front.address()), append(w.options.Endpoints, front.address())
	}
	return w
}

func (m *members) stored(ctx context.Context) ([]testkit.Stored, error) {
	return testkit.StoredObjects(ctx, m.client, prefix)
}

func (m *members) faults(random *rand.Rand) []fault {
	return append(m.memberFaults(random.IntN(len(m.processes))), m.fullIndex()...)
}

// memberFaults are mended only once the member is part of the quorum again. One
// that is cut off from its peers can still be asked, and must not answer stale.
func (m *members) memberFaults(member int) []fault {
	p := m.processes[member]
	passing := []fault{kill("index member", p), freeze("index member", p), partition("index member from peers", &m.peerProxies[member].both)}
	faults := append(slices.Repeat(passing, 3), wipe("index member", p))
	for i, f := range faults {
		faults[i].inject = func() func() error {
			mend := f.inject()
			return func() error {
				if err := mend(); err != nil {
					return err
				}
				return p.waitReady()
			}
		}
	}
	return faults
}

// fullIndex returns the index's two ways to be full: marked so, and at etcd's own quota.
func (m *members) fullIndex() []fault {
	insist := func(call func(context.Context) error) error {
		return expect.Retry(m.t.Context(), func() error {
			ctx, cancel := context.WithTimeout(m.t.Context(), requestTimeout)
			defer cancel()
			return call(ctx)
		})
	}
	marked := fault{"index: clients refused", func() func() error {
		err := insist(func(ctx context.Context) error { _, err := m.client.Put(ctx, prefix+"full", ""); return err })
		return func() error {
			return errors.Join(err, insist(func(ctx context.Context) error { _, err := m.client.Delete(ctx, prefix+"full"); return err }))
		}
	}}
	// The members lift the alarm within a moment, since it is of none of them.
	alarmed := fault{"index: at its quota", func() func() error {
		err := insist(func(ctx context.Context) error {
			_, err := etcdserverpb.NewMaintenanceClient(m.client.ActiveConnection()).Alarm(ctx,
				&etcdserverpb.AlarmRequest{Action: etcdserverpb.AlarmRequest_ACTIVATE, MemberID: 1, Alarm: etcdserverpb.AlarmType_NOSPACE})
			return err
		})
		return func() error { return err }
	}}
	return []fault{marked, alarmed}
}
