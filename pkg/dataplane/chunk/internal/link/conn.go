// Package link carries calls between a chunk node and its clients.
//
// A connection is long-lived and carries one call at a time, and a client keeps
// a pool of them. So a payload goes straight between the socket and the buffer
// that it is used in, TCP is the only flow control, and a large or hung call
// never delays another.
//
// Each side first sends the greeting. After it, a frame is the length of a head
// and of a payload (4 bytes each, big-endian), the head, and the payload. A frame
// with no head asks to cancel the call in progress, if there is one.
package link

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"syscall"
	"time"
)

const (
	greeting   = "kofn chunk 1\n"
	prefixSize = 8
	// MaxLength bounds a head, and a payload.
	MaxLength = 32 << 20
	// greetTimeout bounds connecting, the TLS handshake and the greeting together.
	greetTimeout = 5 * time.Second
)

// A Conn is one connection. One goroutine may send while another receives.
type Conn struct {
	raw net.Conn
	// secure and cork are nil without TLS.
	secure *tls.Conn
	cork   *corked
	in     *bufio.Reader
	// unread is what is left of the last frame's payload.
	unread int
	head   []byte
	// watching is closed when the goroutine that Context started has stopped reading.
	watching chan struct{}
	idleFrom time.Time
}

// open greets the other side. wrap is tls.Client or tls.Server.
func open(raw net.Conn, config *tls.Config, wrap func(net.Conn, *tls.Config) *tls.Conn, deadline time.Time) (*Conn, error) {
	c := &Conn{raw: raw}
	stream := raw
	if config != nil {
		c.cork = &corked{Conn: raw}
		c.secure = wrap(c.cork, config)
		stream = c.secure
	}
	c.in = bufio.NewReaderSize(stream, 8<<10)
	heard := make([]byte, len(greeting))
	err := raw.SetDeadline(deadline)
	if err == nil {
		_, err = io.WriteString(stream, greeting)
	}
	if err == nil {
		_, err = io.ReadFull(c.in, heard)
	}
	if err == nil && string(heard) != greeting {
		err = errors.New("the other side is not a chunk node of this version, or differs in its use of TLS")
	}
	if err == nil {
		err = raw.SetDeadline(time.Time{})
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Accept greets a client. A nil config means no TLS.
func Accept(raw net.Conn, config *tls.Config) (*Conn, error) {
	return open(raw, config, tls.Server, time.Now().Add(greetTimeout))
}

// Close also ends any Send or Receive in progress.
func (c *Conn) Close() { _ = c.raw.Close() }

// Send writes a frame, in one system call if the socket takes it. It keeps none of the slices.
func (c *Conn) Send(head []byte, payload ...[]byte) error {
	var length int
	for _, piece := range payload {
		length += len(piece)
	}
	front := binary.BigEndian.AppendUint32(make([]byte, 0, prefixSize+len(head)), uint32(len(head)))
	front = append(binary.BigEndian.AppendUint32(front, uint32(length)), head...)
	pieces := append(append(make(net.Buffers, 0, 1+len(payload)), front), payload...)
	if c.secure == nil {
		_, err := pieces.WriteTo(c.raw)
		return err
	}
	c.cork.hold(len(front) + length)
	_, err := pieces.WriteTo(c.secure)
	return errors.Join(err, c.cork.release())
}

// Receive skips what is left of the last frame, and any request to cancel. It
// returns the next head, which is valid until the next call, and its payload's length.
func (c *Conn) Receive() (head []byte, payload int, err error) {
	if c.watching != nil {
		<-c.watching
		c.watching = nil
	}
	for len(head) == 0 {
		if _, err := c.in.Discard(c.unread); err != nil {
			return nil, 0, err
		}
		var prefix [prefixSize]byte
		if _, err := io.ReadFull(c.in, prefix[:]); err != nil {
			return nil, 0, err
		}
		headSize, payloadSize := binary.BigEndian.Uint32(prefix[:]), binary.BigEndian.Uint32(prefix[4:])
		if max(headSize, payloadSize) > MaxLength {
			return nil, 0, fmt.Errorf("a frame of %d and %d bytes is over the limit", headSize, payloadSize)
		}
		head, c.unread = slices.Grow(c.head[:0], int(headSize))[:headSize], int(payloadSize)
		if _, err := io.ReadFull(c.in, head); err != nil {
			return nil, 0, err
		}
	}
	if cap(head) <= c.in.Size() {
		c.head = head
	}
	return head, c.unread, nil
}

// ReadPayload fills p with the next bytes of the last frame's payload, which must have that many.
func (c *Conn) ReadPayload(p []byte) error {
	if c.cork != nil {
		c.cork.inPayload = true
		defer func() { c.cork.inPayload = false }()
	}
	n, err := io.ReadFull(c.in, p)
	c.unread -= n
	return err
}

// Cancel asks the other side to drop the call in progress, and gives it that long to answer.
func (c *Conn) Cancel(within time.Duration) {
	if errors.Join(c.raw.SetDeadline(time.Now().Add(within)), c.Send(nil)) != nil {
		c.Close()
	}
}

// Quiet reports whether the other side has neither sent anything nor hung up. It does not wait.
func (c *Conn) Quiet() bool {
	if c.in.Buffered() > 0 || c.cork != nil && len(c.cork.unread) > 0 {
		return false
	}
	socket, ok := c.raw.(syscall.Conn)
	if !ok {
		return true
	}
	var peeked error
	control, err := socket.SyscallConn()
	if err == nil {
		err = control.Control(func(fd uintptr) { _, _, peeked = syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK) })
	}
	return err == nil && errors.Is(peeked, syscall.EAGAIN)
}

// Context returns a context that ends when the client cancels the call in
// progress or hangs up. It is for one goroutine, and for a call with no more
// frames to come. It watches only once it is waited on, so that a read which
// finds the disk idle costs no second goroutine.
func (c *Conn) Context() context.Context { return &callContext{conn: c} }

type callContext struct {
	conn *Conn
	done chan struct{}
}

func (*callContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*callContext) Value(any) any               { return nil }

func (x *callContext) Done() <-chan struct{} {
	if x.done == nil {
		x.done = make(chan struct{})
		x.conn.watching = x.done
		go func() {
			defer close(x.done)
			_, _ = x.conn.in.Peek(1) // Whatever comes next, this call is over.
		}()
	}
	return x.done
}

func (x *callContext) Err() error {
	select {
	case <-x.done:
		return context.Canceled
	default:
		return nil
	}
}
