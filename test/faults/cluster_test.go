package faults

import (
	"crypto/tls"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/internal/testkit/testport"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
)

// A cluster is a store of processes that reach each other only through proxies.
// They use TLS, which only the proxies between index members open, to tell which is calling.
type cluster struct {
	t                        *testing.T
	members, nodes, gateways []*process
	mover                    *process
	// peerProxies and nodeProxies stand before each member's peer port and each chunk node.
	peerProxies, nodeProxies []*proxy
	// indexProxies has each gateway's, and the mover's, own way to each member.
	indexProxies map[*process][]*proxy
	// endpoints are the test's way to the members, which is never cut.
	endpoints []string
	index     *index.Index
	etcd      *clientv3.Client
	config    index.Config
	tlsDir    string
	tls       *tls.Config
}

// prefix is not the default, so that the test, and not the members, says when the index is full.
const prefix = "/faults/"

type shape struct {
	members, nodes, gateways int
	nodeArgs, gatewayArgs    []string
	n, k                     int
	// nodeBinary is empty for the ordinary one.
	nodeBinary string
	// grace is zero for the default.
	grace time.Duration
}

func startCluster(t *testing.T, s shape) *cluster {
	c, root := &cluster{t: t, indexProxies: map[*process][]*proxy{}}, t.TempDir()
	bundle, _, err := pki.Ensure(pki.Bundle{}, []string{"127.0.0.1"}, time.Now())
	c.tlsDir = filepath.Join(root, "tls")
	expect.NoError(t, errors.Join(err, bundle.WriteDir(c.tlsDir)))
	c.tls = expect.Value(pki.ClientConfig(c.tlsDir))
	for i := range s.gateways {
		c.gateways = append(c.gateways, c.newCaller(root, fmt.Sprint("gateway-", i), s.members, append([]string{"gateway", "--listen=" + loopback}, s.gatewayArgs...)))
	}
	c.mover = c.newCaller(root, "mover", s.members, []string{"mover", "--interval=100ms", "--audit-every=2s"})
	c.addMembers(root, s.members)
	c.config = index.Config{Threads: 64, Grace: s.grace, RepairAfter: 3 * time.Second}
	for i := range s.nodes {
		node, front := newProcess(t, root, fmt.Sprint("chunk-", i)), newProxy(t)
		node.binary, node.listening = s.nodeBinary, front.aim
		starts := i
		node.args = func() []string {
			starts++
			noPacks := fmt.Sprint("--no-packs=", *mixed && starts%3 == 0)
			return append([]string{"chunk", "--tls-dir=" + c.tlsDir, "--listen=" + loopback, "--dir=" + node.dir, noPacks}, s.nodeArgs...)
		}
		c.nodes, c.nodeProxies = append(c.nodes, node), append(c.nodeProxies, front)
		c.config.Nodes = append(c.config.Nodes, index.Node{Address: front.address()})
	}
	expect.NoError(t, each(c.all(), (*process).start))
	c.index, err = index.Dial(index.Options{Endpoints: c.endpoints, TLS: c.tls, Prefix: prefix})
	expect.NoError(t, err)
	c.etcd, err = clientv3.New(clientv3.Config{Endpoints: c.endpoints, TLS: c.tls, Logger: zap.NewNop()})
	expect.NoError(t, err)
	t.Cleanup(func() { _, _ = c.index.Close(), c.etcd.Close() })
	c.config.Classes = []index.Class{{Name: "hot", Default: true, N: s.n, K: s.k, Groups: 1, Policy: "SEDPT-WCR", GroupChoice: "Uniform", Fanout: s.k + 1}}
	expect.Success(t, func() error { _, err := c.index.Publish(t.Context(), c.config); return err })
	expect.NoError(t, each(c.all(), (*process).waitReady))
	return c
}

func (c *cluster) callers() []*process { return append(slices.Clone(c.gateways), c.mover) }
func (c *cluster) all() []*process     { return slices.Concat(c.members, c.nodes, c.callers()) }

// newCaller describes a role that calls the index.
func (c *cluster) newCaller(root, name string, members int, args []string) *process {
	p := newProcess(c.t, root, name)
	for range members {
		front := newProxy(c.t)
		c.indexProxies[p], args = append(c.indexProxies[p], front), append(args, "--index="+front.address())
	}
	p.args = func() []string { return append(slices.Clone(args), "--index-prefix="+prefix, "--tls-dir="+c.tlsDir) }
	return p
}

func (c *cluster) addMembers(root string, count int) {
	var peers []string
	c.peerProxies = make([]*proxy, count)
	for i := range count {
		// Cutting a member's wire also cuts the calls that it makes.
		c.peerProxies[i] = startProxy(c.t, &proxy{onward: c.tls, wires: func(first []byte) (wires []*wire) {
			for _, other := range c.peerProxies {
				if fromPeer(first, other.address()) {
					wires = append(wires, &other.both)
				}
			}
			return wires
		}}, expect.Value(pki.ServerConfig(c.tlsDir)))
		peers = append(peers, fmt.Sprintf("index-%d=%s", i, c.peerProxies[i].address()))
	}
	for i := range count {
		member, front := newProcess(c.t, root, fmt.Sprint("index-", i)), newProxy(c.t)
		member.args = func() []string {
			peerListen := testport.Free(c.t)
			c.peerProxies[i].aim(peerListen)
			return []string{
				"index", "--tls-dir=" + c.tlsDir, "--dir=" + member.dir, "--name=" + member.name, "--peers=" + strings.Join(peers, ","),
				"--listen=" + loopback, "--advertise=" + front.address(), "--peer-listen=" + peerListen,
			}
		}
		member.listening = func(address string) {
			front.aim(address)
			for _, proxies := range c.indexProxies {
				proxies[i].aim(address)
			}
		}
		c.members, c.endpoints = append(c.members, member), append(c.endpoints, front.address())
	}
}

// storedChunks counts the files on the nodes' disks, and the chunks that they say they have in packs. Rot may have made those hard to count from outside.
func (c *cluster) storedChunks() (count int64, err error) {
	for _, node := range c.nodes {
		if node.at.Load() == nil { // It has been drained and stopped.
			count += int64(len(testkit.Chunks(node.dir)))
			continue
		}
		files, _ := filepath.Glob(filepath.Join(node.dir, "chunks", "??", "*")) // The pattern is valid.
		page, err := testkit.Get("http://" + node.at.Load().Admin + "/metrics")
		if err != nil {
			return 0, err
		}
		_, value, _ := strings.Cut(page, "\nkofn_chunk_packed_chunks ")
		var packed float64
		if _, err := fmt.Sscan(value, &packed); err != nil {
			return 0, err
		}
		count += int64(len(files)) + int64(packed)
	}
	return count, nil
}
