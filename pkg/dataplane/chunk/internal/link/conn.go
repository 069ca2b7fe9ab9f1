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
	"cmp"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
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
	// socket is nil if raw is not one.
	socket syscall.RawConn
	// stream is raw, or TLS over it. sealer and opener take its place unless they are nil.
	stream net.Conn
	sealer *sealer
	opener *opener
	in     *bufio.Reader
	// unread is what is left of the last frame's payload.
	unread int
	head   []byte
	// watching is closed when the goroutine that Context started has stopped reading.
	watching chan struct{}
	idleFrom time.Time
}

// The two ends, by which their secrets are told apart.
const client, server = "client", "server"

// open greets the other side, as one of the two ends.
func open(raw net.Conn, config *tls.Config, end string, deadline time.Time) (*Conn, error) {
	c := &Conn{raw: raw, stream: raw}
	err := raw.SetDeadline(deadline)
	if socket, ok := raw.(syscall.Conn); ok && err == nil {
		c.socket, err = socket.SyscallConn()
	}
	switch {
	case err != nil:
	case config == nil:
		err = inOrder(c.say, c.hear)
	case end == client:
		err = c.secure(tls.Client(raw, config), client, server)
	default:
		err = c.secure(tls.Server(raw, config), server, client)
	}
	if err == nil {
		err = raw.SetDeadline(time.Time{})
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	if c.in = bufio.NewReaderSize(c.stream, 8<<10); c.opener != nil {
		c.in = bufio.NewReaderSize(c.opener, 512)
	}
	return c, nil
}

func (c *Conn) secure(conn *tls.Conn, own, other string) (err error) {
	c.stream = conn
	if own == client {
		err = inOrder(c.say, c.hear)
	} else { // The client sends no more until it has heard, so TLS cannot have read any of what follows.
		err = inOrder(c.hear, c.say)
	}
	state := conn.ConnectionState()
	if err != nil || state.NegotiatedProtocol != sealedProtocol {
		return err
	}
	c.stream, c.sealer, c.opener = nil, &sealer{out: c.raw}, &opener{in: c.raw}
	if c.sealer.direction, err = newDirection(&state, own); err == nil {
		c.opener.direction, err = newDirection(&state, other)
	}
	return err
}

func inOrder(first, second func() error) error {
	if err := first(); err != nil {
		return err
	}
	return second()
}

func (c *Conn) say() error {
	_, err := io.WriteString(c.stream, greeting)
	return err
}

func (c *Conn) hear() error {
	heard := make([]byte, len(greeting))
	_, err := io.ReadFull(c.stream, heard)
	if err == nil && string(heard) != greeting {
		err = errors.New("the other side is not a chunk node of this version, or differs in its use of TLS")
	}
	return err
}

// Accept greets a client. config is from Offer.
func Accept(raw net.Conn, config *tls.Config) (*Conn, error) {
	return open(raw, config, server, time.Now().Add(greetTimeout))
}

// Plain reports whether bytes go to a socket as they are.
func (c *Conn) Plain() bool { return c.socket != nil && c.stream == c.raw }

// Close also ends any Send or Receive in progress.
func (c *Conn) Close() { _ = c.raw.Close() }

// Send writes a frame, in one system call if the socket takes it. It keeps none of the slices.
func (c *Conn) Send(head []byte, payload ...[]byte) error {
	var length int
	for _, piece := range payload {
		length += len(piece)
	}
	pieces := append(append(make(net.Buffers, 0, 1+len(payload)), front(head, length)), payload...)
	if c.sealer != nil {
		return c.sealer.write(pieces)
	}
	_, err := pieces.WriteTo(c.stream)
	return err
}

// front returns a frame up to its payload.
func front(head []byte, payload int) []byte {
	b := binary.BigEndian.AppendUint32(make([]byte, 0, prefixSize+len(head)), uint32(len(head)))
	return append(binary.BigEndian.AppendUint32(b, uint32(payload)), head...)
}

// Splice sends a frame on a Plain connection by having write put its front, and then its payload, into the socket.
func (c *Conn) Splice(head []byte, payload int, write func(socket syscall.RawConn, front []byte) error) error {
	return write(c.socket, front(head, payload))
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
	if cap(head) <= 8<<10 {
		c.head = head
	}
	return head, c.unread, nil
}

// ReadPayload fills some pieces with the next bytes of the last frame's payload, which must have that many.
func (c *Conn) ReadPayload(pieces ...[]byte) error {
	var from io.Reader = c.in
	for i, piece := range pieces {
		n, _ := c.in.Read(piece[:min(len(piece), c.in.Buffered())]) // It has those.
		if c.unread -= n; n == len(piece) {
			continue
		}
		if c.Plain() {
			return c.scatter(append([][]byte{piece[n:]}, pieces[i+1:]...))
		}
		if c.opener != nil {
			from, c.opener.expected = c.opener, c.unread
		}
		n, err := io.ReadFull(from, piece[n:])
		if c.unread -= n; err != nil {
			return err
		}
	}
	return nil
}

// scatter has the socket fill many pieces in each system call.
func (c *Conn) scatter(pieces [][]byte) (failure error) {
	const maxPieces = 1024 // This is IOV_MAX.
	err := c.socket.Read(func(fd uintptr) (done bool) {
		for len(pieces) > 0 && failure == nil {
			switch n, err := unix.Readv(int(fd), pieces[:min(len(pieces), maxPieces)]); {
			case errors.Is(err, unix.EAGAIN):
				return false
			case errors.Is(err, unix.EINTR):
			case err != nil:
				failure = os.NewSyscallError("readv", err)
			case n == 0:
				failure = io.ErrUnexpectedEOF
			default:
				for c.unread -= n; len(pieces) > 0 && n >= len(pieces[0]); pieces = pieces[1:] {
					n -= len(pieces[0])
				}
				if n > 0 {
					pieces[0] = pieces[0][n:]
				}
			}
		}
		return true
	})
	return cmp.Or(err, failure)
}

// Cancel asks the other side to drop the call in progress, and gives it that long to answer.
func (c *Conn) Cancel(within time.Duration) {
	if errors.Join(c.raw.SetDeadline(time.Now().Add(within)), c.Send(nil)) != nil {
		c.Close()
	}
}

// Quiet reports whether the other side has neither sent anything nor hung up. It does not wait.
func (c *Conn) Quiet() bool {
	if c.in.Buffered() > 0 || c.opener != nil && c.opener.buffered() {
		return false
	}
	if c.socket == nil {
		return true
	}
	var peeked error
	err := c.socket.Control(func(fd uintptr) { _, _, peeked = syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK) })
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
