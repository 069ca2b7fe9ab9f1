package link

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A node greets its first few callers, and leaves the rest waiting as a node does that is far behind.
type node struct {
	net.Listener
	greet, accepted atomic.Int64
	refuse          atomic.Bool
}

func startNode(t *testing.T, greet int64) (*node, *Pool) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	n, pool := &node{Listener: listener}, NewPool(listener.Addr().String(), nil)
	n.greet.Store(greet)
	var serving sync.WaitGroup
	serving.Go(func() {
		for raw, err := n.Accept(); err == nil; raw, err = n.Accept() {
			defer raw.Close()
			if n.accepted.Add(1); n.refuse.Load() {
				_ = raw.Close()
			} else if n.greet.Add(-1) >= 0 {
				_, _ = Accept(raw, nil)
			}
		}
	})
	t.Cleanup(func() { pool.Close(); _ = n.Close(); serving.Wait() })
	return n, pool
}

func TestABurstOfCallsSharesWhatConnectionsThereAre(t *testing.T) {
	n, pool := startNode(t, 1)
	var calls sync.WaitGroup
	for range 200 {
		calls.Go(func() {
			c, _, err := pool.Get(t.Context())
			if err != nil {
				t.Error(err)
				return
			}
			pool.Put(c)
		})
	}
	if calls.Wait(); n.accepted.Load() > 1+2*maxDials || pool.Down() {
		t.Errorf("200 calls made %d connections; down: %v", n.accepted.Load(), pool.Down())
	}
}

func TestANodeIsDownUntilItCanBeReachedAgain(t *testing.T) {
	n, pool := startNode(t, 100)
	n.refuse.Store(true)
	if _, _, err := pool.Get(t.Context()); err == nil || !pool.Down() {
		t.Fatalf("got %v; down: %v", err, pool.Down())
	}
	n.refuse.Store(false)
	for pool.Down() {
		time.Sleep(time.Millisecond)
	}
	if _, _, err := pool.Get(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestANodeIsTriedAgainWhenAnOldAttemptOutlastsTheOneThatFoundItDown(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	pool := NewPool(listener.Addr().String(), nil)
	defer pool.Close()
	got := make(chan *Conn, 2)
	call := func() { c, _, _ := pool.Get(t.Context()); got <- c }
	accept := func() net.Conn {
		t.Helper()
		_ = listener.SetDeadline(time.Now().Add(20 * time.Second))
		raw, err := listener.Accept()
		if err != nil {
			t.Fatalf("the pool did not connect: %v", err)
		}
		t.Cleanup(func() { _ = raw.Close() })
		return raw
	}

	go call()
	_, _ = Accept(accept(), nil)
	working := <-got
	go call()
	old := accept() // It is never greeted, and the node answers a call meanwhile.
	pool.Put(working)
	<-got

	go call()
	go call()
	_ = accept().Close()
	if a, b := <-got, <-got; a != nil || b != nil || !pool.Down() {
		t.Fatal("a node that hangs up is not down")
	}
	_ = old.Close()
	_, _ = Accept(accept(), nil)
	for pool.Down() {
		time.Sleep(time.Millisecond)
	}
}
