package testcluster

import (
	"net"
	"sync"
)

// A port stays bound while its node is stopped, so that no other test can be
// given its number. It hangs up on callers until the node is back.
type port struct {
	net.Listener
	mu      sync.Mutex
	current *tenancy
	conns   []net.Conn
}

// A tenancy is the listener that one run of a node sees.
type tenancy struct {
	net.Listener
	accepted chan net.Conn
	closed   chan struct{}
	close    func()
}

func newPort(listener net.Listener) *port {
	p := &port{Listener: listener}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			p.mu.Lock()
			t := p.current
			if t != nil {
				p.conns = append(p.conns, conn)
			}
			p.mu.Unlock()
			if t == nil || !t.offer(conn) {
				_ = conn.Close()
			}
		}
	}()
	return p
}

func (p *port) open() net.Listener {
	t := &tenancy{Listener: p.Listener, accepted: make(chan net.Conn), closed: make(chan struct{})}
	t.close = sync.OnceFunc(func() { close(t.closed) })
	p.mu.Lock()
	defer p.mu.Unlock()
	p.current = t
	return t
}

func (p *port) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.current, p.conns = nil, nil
}

func (t *tenancy) offer(conn net.Conn) bool {
	select {
	case t.accepted <- conn:
		return true
	case <-t.closed:
		return false
	}
}

func (t *tenancy) Accept() (net.Conn, error) {
	select {
	case conn := <-t.accepted:
		return conn, nil
	case <-t.closed:
		return nil, net.ErrClosed
	}
}

func (t *tenancy) Close() error {
	t.close()
	return nil
}
