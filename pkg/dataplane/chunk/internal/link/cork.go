package link

import (
	"net"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
)

// corked lies under TLS, whose records are 16 KiB at most, and passes many in each system call.
type corked struct {
	net.Conn
	// inPayload is set while a payload is being read. Only then is a buffer borrowed, so that a
	// connection which waits for a slow client's next stripe holds none. unread is the rest of it.
	inPayload        bool
	borrowed, unread []byte
	// TLS can write an alert from the goroutine that receives.
	mu   sync.Mutex
	held []byte
}

func (c *corked) Read(p []byte) (n int, err error) {
	if len(c.unread) == 0 {
		if !c.inPayload {
			return c.Conn.Read(p)
		}
		c.borrowed = buffer.Get(64 << 10)
		n, err = c.Conn.Read(c.borrowed) // A socket gives bytes or an error, not both.
		c.unread = c.borrowed[:n]
	}
	n = copy(p, c.unread)
	if c.unread = c.unread[n:]; len(c.unread) == 0 {
		buffer.Put(c.borrowed)
		c.borrowed, c.unread = nil, nil
	}
	return n, err
}

func (c *corked) hold(size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held = buffer.Get(min(size+size/64+256, 256<<10))[:0]
}

func (c *corked) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.held)+len(p) > cap(c.held) {
		if err := c.flush(); err != nil {
			return 0, err
		}
	}
	if len(p) > cap(c.held) {
		return c.Conn.Write(p)
	}
	c.held = append(c.held, p...)
	return len(p), nil
}

func (c *corked) flush() (err error) {
	if len(c.held) > 0 {
		_, err = c.Conn.Write(c.held)
		c.held = c.held[:0]
	}
	return err
}

func (c *corked) release() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	err := c.flush()
	buffer.Put(c.held)
	c.held = nil
	return err
}
