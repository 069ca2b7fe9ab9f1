package faults

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/test/expect"
)

// A cluster is a store of processes that reach each other only through proxies. The roles use TLS.
type cluster struct {
	t                       *testing.T
	root                    string
	engine                  engine
	nodes, gateways, movers []*process
	// nodeProxies stand before each chunk node.
	nodeProxies []*proxy
	// indexProxies has each gateway's, and each mover's, own way to the index.
	indexProxies map[*process][]*proxy
	// way is the test's own, which is never cut.
	way    way
	index  *index.Index
	config index.Config
	tlsDir string
	tls    *tls.Config
}

// An engine is the servers that hold the index.
type engine interface {
	// roles returns the servers that are kofn's own, which have yet to be started.
	roles() []*process
	// newWay must be called before they are.
	newWay() way
	// faults returns those that the index survives, one at a time.
	faults(*rand.Rand) []fault
	stored(context.Context) ([]testkit.Stored, error)
}

// A way leads to the index through proxies that no other has.
type way struct {
	proxies []*proxy
	flags   []string
	options index.Options
}

type shape struct {
	tiering                 index.Tiering
	engine                  func(*cluster) engine
	nodes, gateways, movers int
	nodeArgs, gatewayArgs   []string
	n, k                    int
	// nodeBinary is empty for the ordinary one.
	nodeBinary string
	// grace is zero for the default.
	grace time.Duration
}

func startCluster(t *testing.T, s shape) *cluster {
	c := &cluster{t: t, root: t.TempDir(), tlsDir: testkit.TLSDir(t), indexProxies: map[*process][]*proxy{}}
	c.tls = expect.Value(pki.ClientConfig(c.tlsDir))
	c.engine = s.engine(c)
	c.way = c.engine.newWay()
	for i := range s.gateways {
		c.gateways = append(c.gateways, c.newCaller(fmt.Sprint("gateway-", i), append([]string{"gateway", "--listen=" + loopback}, s.gatewayArgs...)))
	}
	for i := range max(s.movers, 1) {
		c.movers = append(c.movers, c.newCaller(fmt.Sprint("mover-", i), []string{"mover", "--interval=100ms", "--audit-every=2s", "--lifecycle-day=" + lifecycleDay}))
	}
	c.config = index.Config{Threads: 64, Grace: s.grace, RepairAfter: 3 * time.Second}
	for i := range s.nodes {
		node, front := newProcess(t, c.root, fmt.Sprint("chunk-", i)), newProxy(t)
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
	c.index = expect.Value(index.Dial(c.way.options))
	t.Cleanup(func() { _ = c.index.Close() })
	c.config.Classes = []index.Class{{Name: "hot", Default: true, N: s.n, K: s.k, Groups: 1, Policy: "SEDPT-WCR", GroupChoice: "Uniform", Fanout: s.k + 1, Tiering: s.tiering}}
	expect.Success(t, func() error { _, err := c.index.Publish(t.Context(), c.config); return err })
	expect.NoError(t, each(c.all(), (*process).waitReady))
	return c
}

func (c *cluster) callers() []*process { return slices.Concat(c.gateways, c.movers) }
func (c *cluster) all() []*process     { return slices.Concat(c.engine.roles(), c.nodes, c.callers()) }

// newCaller describes a role that calls the index.
func (c *cluster) newCaller(name string, args []string) *process {
	p, w := newProcess(c.t, c.root, name), c.engine.newWay()
	c.indexProxies[p], p.args = w.proxies, func() []string { return slices.Concat(args, w.flags, []string{"--tls-dir=" + c.tlsDir}) }
	return p
}

// command returns the arguments with which a command reaches the store.
func (c *cluster) command(args ...string) []string {
	return slices.Concat(args, c.way.flags, []string{"--tls-dir=" + c.tlsDir})
}

// storedChunks counts the files on the nodes' disks, and the chunks that they say they have in packs. Rot may have made those hard to count from outside.
func (c *cluster) storedChunks() (count int64, err error) {
	for _, node := range c.nodes {
		if node.at.Load() == nil { // It has been drained and stopped.
			count += int64(len(testkit.Chunks(node.dir)))
			continue
		}
		files, _ := filepath.Glob(filepath.Join(node.dir, "chunks", "??", "*")) // The pattern is valid.
		page, err := node.page("/metrics")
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

// restartCallers saves the wait for their sessions' end. Until then, what a failed write left is kept, and holds up a drain.
func (c *cluster) restartCallers() {
	expect.NoError(c.t, each(c.callers(), func(p *process) error { p.end(syscall.SIGTERM); return p.start() }))
}

// waitForNoLeak returns once kofn fsck is content, and the disks hold no chunk but those that records name.
func (c *cluster) waitForNoLeak() (result mover.Result) {
	expect.Success(c.t, func() error {
		time.Sleep(time.Second)
		out, err := testkit.Command(c.t.Context(), c.command("fsck", "--deep", "-o", "json")...).Output()
		if err != nil {
			return fmt.Errorf("kofn fsck: %w\n%s", err, out)
		}
		expect.NoError(c.t, json.Unmarshal(out, &result))
		stored, err := c.storedChunks()
		if err == nil && stored != result.Chunks {
			err = fmt.Errorf("the disks have %d chunks, and the index names %d", stored, result.Chunks)
		}
		return err
	})
	return result
}
