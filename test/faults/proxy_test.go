package faults

import (
	"bytes"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// A wire can be cut. What is sent meanwhile arrives when it is mended, as with
// TCP, even if the sender has long given up.
type wire struct{ cut atomic.Pointer[chan struct{}] }

func (w *wire) sever() (mend func()) {
	mended := make(chan struct{})
	w.cut.Store(&mended)
	return func() { w.cut.Store(nil); close(mended) }
}

func (w *wire) wait() {
	if mended := w.cut.Load(); mended != nil {
		<-*mended
	}
}

// A proxy gives a role an address that outlasts it, behind wires that can be cut.
type proxy struct {
	net.Listener
	target atomic.Pointer[string]
	// wires returns those that a connection depends on, given its first bytes. It may be nil.
	wires func(first []byte) []*wire
	// replies can be cut alone, so that requests take effect and are not answered.
	both, replies wire
	// onward is set if the proxy ends TLS, to see those bytes, and begins it again.
	onward *tls.Config
}

func newProxy(t *testing.T) *proxy { return startProxy(t, &proxy{}, nil) }

// startProxy ends TLS if it is given a configuration.
func startProxy(t *testing.T, p *proxy, config *tls.Config) *proxy {
	listener, err := net.Listen("tcp", loopback)
	expect.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	if p.Listener = listener; config != nil {
		p.Listener = tls.NewListener(listener, config)
	}
	p.aim("")
	go func() {
		for {
			conn, err := p.Accept()
			if err != nil {
				return
			}
			go p.serve(conn)
		}
	}()
	return p
}

func (p *proxy) address() string   { return p.Addr().String() }
func (p *proxy) aim(target string) { p.target.Store(&target) }

func (p *proxy) serve(client net.Conn) {
	defer client.Close()
	first := make([]byte, 4<<10)
	n, err := client.Read(first) // In each protocol here the client speaks first.
	if err != nil {
		return
	}
	wires := []*wire{&p.both}
	if p.wires != nil {
		wires = append(wires, p.wires(first[:n])...)
	}
	waitAll(wires)
	target := *p.target.Load()
	if target == "" {
		return
	}
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	if p.onward != nil {
		server = tls.Client(server, p.onward)
	}
	defer server.Close()
	if _, err := server.Write(first[:n]); err != nil {
		return
	}
	var directions sync.WaitGroup
	directions.Go(func() { relay(client, server, append(slices.Clone(wires), &p.replies)) })
	relay(server, client, wires)
	directions.Wait()
}

func waitAll(wires []*wire) {
	for _, w := range wires {
		w.wait()
	}
}

func relay(to, from net.Conn, wires []*wire) {
	defer to.Close()
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		waitAll(wires)
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}

// fromPeer reports whether a request of etcd's is from the member at a peer address.
func fromPeer(request []byte, address string) bool {
	return bytes.Contains(request, []byte("X-Peerurls: https://"+address+"\r\n"))
}
