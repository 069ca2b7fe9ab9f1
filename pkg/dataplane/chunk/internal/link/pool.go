package link

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	maxIdle     = 256
	idleTimeout = 2 * time.Minute
	// maxDials bounds the attempts to connect that run at once. A burst of calls
	// must not become a burst of handshakes on a node that is already behind.
	maxDials = 4
	// A pool whose node is down tries again after these pauses, from the least to the most.
	minRedial, maxRedial = 25 * time.Millisecond, 500 * time.Millisecond
)

// A Pool holds the connections to one node. The node is down once an attempt to
// connect has failed with no call answered meanwhile. Calls then fail at once,
// until an attempt in the background succeeds.
type Pool struct {
	address string
	tls     *tls.Config
	life    context.Context
	stop    context.CancelFunc

	mu   sync.Mutex
	idle []*Conn // the most recently used last
	busy map[*Conn]bool
	// waiting holds the calls that need a connection, oldest first. Nil is sent if the node is down.
	waiting  []chan *Conn
	dials    int
	answered time.Time
	failure  error
}

// NewPool connects when it is first used. A nil config means no TLS.
func NewPool(address string, config *tls.Config) *Pool {
	if config = Offer(config); config != nil && config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(address) // Dialling reports a bad address.
	}
	p := &Pool{address: address, tls: config, busy: map[*Conn]bool{}}
	p.life, p.stop = context.WithCancel(context.Background())
	return p
}

// Close ends all connections, and the calls on them.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stop()
	p.fail(net.ErrClosed)
	for c := range p.busy {
		c.Close()
	}
}

// Down reports whether the last attempt to connect failed.
func (p *Pool) Down() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.failure != nil
}

// Get returns a connection for one call, to be given back to Put or Drop: an idle
// one, else the first that is made or given back. reused says that it has lain
// idle, so that the node may have closed it.
func (p *Pool) Get(ctx context.Context) (c *Conn, reused bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.failure == nil {
		if last := len(p.idle) - 1; last >= 0 {
			c, p.idle = p.idle[last], p.idle[:last]
			p.busy[c] = true
			return c, true, nil
		}
		turn := make(chan *Conn, 1)
		p.waiting = append(p.waiting, turn)
		p.dialForWaiters()
		p.mu.Unlock()
		select {
		case c = <-turn:
			if p.mu.Lock(); c != nil {
				return c, false, nil
			}
		case <-ctx.Done():
			p.mu.Lock()
			if i := slices.Index(p.waiting, turn); i >= 0 {
				p.waiting = slices.Delete(p.waiting, i, i+1)
			} else if c = <-turn; c != nil {
				p.offer(c)
			}
			return nil, false, ctx.Err()
		}
	}
	return nil, false, p.failure
}

// dialForWaiters starts attempts that outlive a caller who leaves, or a node that
// drops packets would never be found down. The lock is held.
func (p *Pool) dialForWaiters() {
	for ; p.failure == nil && p.dials < min(len(p.waiting), maxDials); p.dials++ {
		go p.dial(0)
	}
}

// dial looks the address up afresh, and so finds a pod that has moved.
func (p *Pool) dial(pause time.Duration) {
	time.Sleep(pause)
	started := time.Now()
	dialer := net.Dialer{
		Deadline:        started.Add(greetTimeout),
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 10 * time.Second, Interval: 3 * time.Second, Count: 3},
	}
	var c *Conn
	raw, err := dialer.DialContext(p.life, "tcp", p.address)
	if err == nil {
		c, err = open(raw, p.tls, client, dialer.Deadline)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dials--
	switch {
	case err == nil:
		p.offer(c)
	case p.life.Err() == nil && p.answered.Before(started):
		p.fail(err)
	}
	// No call dials a node that is down, so the last attempt to end starts the next, whichever found it down.
	if p.failure != nil && p.dials == 0 && p.life.Err() == nil {
		p.dials++
		go p.dial(min(max(2*pause, minRedial), maxRedial))
	}
	p.dialForWaiters()
}

// fail marks the node as down. The lock is held.
func (p *Pool) fail(err error) {
	p.failure = err
	for _, turn := range p.waiting {
		turn <- nil
	}
	p.waiting = nil
	p.closeIdle(len(p.idle))
}

// Put takes back a connection whose call has been answered.
func (p *Pool) Put(c *Conn) {
	if c.raw.SetDeadline(time.Time{}) != nil {
		p.Drop(c, false)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.offer(c)
}

// offer passes on a connection that has just shown the node to be up. The lock is held.
func (p *Pool) offer(c *Conn) {
	if p.life.Err() != nil {
		c.Close()
		return
	}
	p.answered, p.failure = time.Now(), nil
	if len(p.waiting) > 0 {
		p.busy[c] = true
		p.waiting[0] <- c
		p.waiting = p.waiting[1:]
		return
	}
	delete(p.busy, c)
	c.idleFrom = p.answered
	if p.idle = append(p.idle, c); len(p.idle) > maxIdle || c.idleFrom.Sub(p.idle[0].idleFrom) > idleTimeout {
		p.closeIdle(1)
	}
}

// Drop closes a connection whose call did not end in an answer. If the node is to
// blame, and has not answered another call lately, the idle connections go too:
// they most likely lead to the same dead end.
func (p *Pool) Drop(c *Conn, blame bool) {
	c.Close()
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.busy, c)
	if blame && time.Since(p.answered) > time.Second {
		p.closeIdle(len(p.idle))
	}
}

func (p *Pool) closeIdle(count int) {
	for _, c := range p.idle[:count] {
		c.Close()
	}
	p.idle = slices.Delete(p.idle, 0, count)
}
