// Package pace cuts off clients that send or receive too slowly, however large
// the body is. A client must move a quantum of bytes within a set time, or
// up to eight if it has been reading fast.
//
// Only time spent waiting for the client counts, and no deadline stays armed
// between calls, so a slow store is never taken for a slow client.
package pace

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"time"
)

// quantum is the number of bytes that earns a client more time.
const quantum = 128 << 10

// A client that takes each write at once is given more at a time, up to this, which saves system calls. It gets no more time for it.
const maxWrite = 8 * quantum

const maxLinger = 10 * time.Second

// Conn is the body of one request and of its response. Read and Write may be
// called from different goroutines.
type Conn struct {
	body     io.Reader
	w        http.ResponseWriter
	control  *http.ResponseController
	patience time.Duration

	received int           // bytes toward the current quantum
	waited   time.Duration // for those bytes
	readErr  error

	socket    *socket
	writeSize int
}

// New paces r's body and w. The client has patience for each quantum.
func New(w http.ResponseWriter, r *http.Request, patience time.Duration) *Conn {
	c := &Conn{body: r.Body, w: w, control: http.NewResponseController(w), patience: patience, socket: socketOf(r.Context()), writeSize: quantum}
	if r.ContentLength == 0 {
		c.readErr = io.EOF
	}
	return c
}

// Read fails with os.ErrDeadlineExceeded if the client is too slow.
//
// Here and below, a deadline cannot be set only if the connection is gone, which
// the I/O then reports, or if there is no connection, as under a test recorder.
func (c *Conn) Read(p []byte) (int, error) {
	if c.readErr != nil {
		return 0, c.readErr
	}
	start := time.Now()
	_ = c.control.SetReadDeadline(start.Add(c.patience - c.waited))
	n, err := c.body.Read(p)
	if err == nil || errors.Is(err, io.EOF) {
		_ = c.control.SetReadDeadline(time.Time{})
	}
	c.readErr = err
	c.waited += time.Since(start)
	if c.received += n; c.received >= quantum {
		c.received, c.waited = 0, 0
	}
	return n, err
}

func (c *Conn) Write(p []byte) (int, error) {
	defer func() { _ = c.control.SetWriteDeadline(time.Time{}) }()
	written := 0
	for written < len(p) {
		start := time.Now()
		c.socket.hold(c.writeSize)
		_ = c.control.SetWriteDeadline(start.Add(c.patience))
		n, err := c.w.Write(p[written:min(written+c.writeSize, len(p))])
		if written += n; err != nil {
			return written, err
		}
		if time.Since(start) > c.patience/100 {
			c.writeSize = quantum
		} else if n == c.writeSize {
			c.writeSize = min(2*c.writeSize, maxWrite)
		}
	}
	return written, nil
}

// Flush sends what has been written.
func (c *Conn) Flush() error {
	_ = c.control.SetWriteDeadline(time.Now().Add(c.patience))
	defer func() { _ = c.control.SetWriteDeadline(time.Time{}) }()
	return c.control.Flush()
}

// Answer must be called before the response's header is written. If the body is
// unread, net/http would wait for more of it before answering; this makes it
// answer at once and close the connection afterwards.
func (c *Conn) Answer() {
	if !errors.Is(c.readErr, io.EOF) {
		c.w.Header().Set("Connection", "close")
	}
}

// Linger follows a complete response to a request whose body is unread. It sends
// the response and discards the body for a while. Closing on unread data would
// reset the connection, and a client that is still writing would see only that.
func (c *Conn) Linger() {
	if c.readErr != nil || c.Flush() != nil {
		return
	}
	_ = c.control.SetReadDeadline(time.Now().Add(min(c.patience, maxLinger)))
	_, err := io.Copy(io.Discard, c.body)
	c.readErr = cmp.Or(err, io.EOF)
}

// Finish bounds what net/http does after the handler returns: it flushes the
// response and discards some of an unread body.
func (c *Conn) Finish() {
	deadline := time.Now().Add(c.patience)
	_ = c.control.SetWriteDeadline(deadline)
	if c.readErr == nil {
		_ = c.control.SetReadDeadline(deadline)
	}
}
