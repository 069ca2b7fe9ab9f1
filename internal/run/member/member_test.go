package member

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/internal/testkit/testport"
	"github.com/kofn-io/kofn/test/expect"
)

// A group is the members of one index, under mutual TLS.
type group struct {
	t       *testing.T
	configs []Config
	members []*Member
	// records counts those that fill has made.
	records int
}

func newGroup(t *testing.T, size int) *group {
	t.Parallel()
	bundle, _, err := pki.Ensure(pki.Bundle{}, []string{"127.0.0.1"}, time.Now())
	expect.NoError(t, err)
	g, tlsDir, peers := &group{t: t, members: make([]*Member, size)}, t.TempDir(), map[string]string{}
	expect.NoError(t, bundle.WriteDir(tlsDir))
	for i := range size {
		c := Config{
			Dir: t.TempDir(), Name: fmt.Sprint("index-", i), Listen: testport.Free(t), PeerListen: testport.Free(t),
			Peers: peers, TLSDir: tlsDir, Quiet: true, noSync: true, Logger: slog.New(slog.DiscardHandler),
		}
		peers[c.Name], g.configs = c.PeerListen, append(g.configs, c)
		t.Cleanup(func() { g.stop(i) })
	}
	return g
}

func (g *group) start(which ...int) {
	g.t.Helper()
	ctx, cancel := context.WithTimeout(g.t.Context(), 3*time.Minute)
	defer cancel()
	errs := make([]error, len(g.members))
	var all sync.WaitGroup
	for _, i := range which {
		all.Go(func() { g.members[i], errs[i] = Start(ctx, g.configs[i]) })
	}
	all.Wait()
	for _, i := range which {
		expect.NoError(g.t, errs[i])
		expect.Success(g.t, g.members[i].Ready)
	}
}

func (g *group) stop(i int) {
	if g.members[i] != nil {
		g.members[i].Close()
		g.members[i] = nil
	}
}

func (g *group) wipe(i int) {
	g.stop(i)
	expect.NoError(g.t, os.RemoveAll(g.configs[i].Dir))
}

// ask repeats a call through one member until it succeeds.
func (g *group) ask(i int, call func(context.Context, *clientv3.Client) error) {
	g.t.Helper()
	config, err := pki.ClientConfig(g.configs[i].TLSDir)
	expect.NoError(g.t, err)
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{g.configs[i].Listen}, TLS: config, Logger: zap.NewNop()})
	expect.NoError(g.t, err)
	defer client.Close()
	expect.Success(g.t, func() error {
		ctx, cancel := context.WithTimeout(g.t.Context(), 10*time.Second)
		defer cancel()
		return call(ctx, client)
	})
}

func (g *group) put(i int, key, value string) {
	g.t.Helper()
	g.ask(i, func(ctx context.Context, c *clientv3.Client) error { _, err := c.Put(ctx, key, value); return err })
}

func (g *group) expect(i int, key, want string) {
	g.t.Helper()
	g.ask(i, func(ctx context.Context, c *clientv3.Client) error {
		r, err := c.Get(ctx, key)
		if err == nil && (len(r.Kvs) != 1 || string(r.Kvs[0].Value) != want) {
			g.t.Fatalf("member %d has %v under %s, want %q", i, r.Kvs, key, want)
		}
		return err
	})
}

// waits checks that a member with an empty volume does not start.
func (g *group) waits(i int) {
	g.t.Helper()
	ctx, cancel := context.WithTimeout(g.t.Context(), 2*time.Second)
	defer cancel()
	if m, err := Start(ctx, g.configs[i]); err == nil {
		m.Close()
		g.t.Fatalf("member %d started afresh while a peer might remember it", i)
	}
}

func TestMembersThatLoseTheirVolumesOneByOneLoseNothing(t *testing.T) {
	g := newGroup(t, 3)
	g.waits(0)
	g.start(0, 1, 2)
	g.put(0, "key", "value")
	for i := range 3 {
		old := g.members[i].etcd.Server.MemberID()
		g.wipe(i)
		g.start(i)
		if g.members[i].etcd.Server.MemberID() == old {
			t.Errorf("member %d came back under its old identity, having forgotten its votes", i)
		}
		g.expect(i, "key", "value")
	}
	for i := range 3 {
		g.stop(i)
	}
	g.start(1, 2)
	g.expect(1, "key", "value")
}

func TestAnEmptyMemberWaitsForAPeerThatLags(t *testing.T) {
	g := newGroup(t, 3)
	g.start(0, 1, 2)
	g.put(0, "key", "value")
	c := g.configs[0]
	clientTLS, serverTLS, err := c.tlsConfigs()
	expect.NoError(t, err)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: clientTLS, DisableKeepAlives: true}}
	// This stands in for a peer that has applied nothing since before the wipe.
	before := expect.Value(askMembers(t.Context(), client, c.peerURL("index-1")))
	lagging := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(before) }))
	lagging.Listener = tls.NewListener(lagging.Listener, serverTLS)
	lagging.Start()
	defer lagging.Close()
	c.Peers = maps.Clone(c.Peers)
	c.Peers["index-1"] = lagging.Listener.Addr().String()

	g.wipe(0)
	expect.Eventually(t, "the member has been replaced, and still waits", func() bool {
		_, err := c.tryJoin(t.Context(), client, clientTLS)
		if err == nil {
			t.Fatal("it would start, perhaps under its removed ID")
		}
		return strings.Contains(err.Error(), "index-1 has not yet heard")
	})
	g.start(0)
	g.expect(0, "key", "value")
}

func TestTwoEmptyMembersDoNotOutvoteTheThird(t *testing.T) {
	g := newGroup(t, 3)
	g.start(0, 1, 2)
	g.put(0, "key", "value")
	g.wipe(1)
	g.wipe(2)
	var both sync.WaitGroup
	both.Go(func() { g.waits(1) })
	g.waits(2)
	both.Wait()

	// The way out is to empty the third too, and then to restore.
	g.wipe(0)
	g.start(0, 1, 2)
	g.put(2, "key", "new")
}
