package chunk

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A Client calls one node. It keeps its connections open, and mends them when they break.
// It is safe for concurrent use.
type Client struct {
	to   Identity
	pool *link.Pool
}

// Dial returns a client of the node at address, which connects when it is first used. A nil config means no TLS.
func Dial(address string, to Identity, config *tls.Config) (*Client, error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, fmt.Errorf("chunk node %d: %w", to.Node, err)
	}
	return &Client{to: to, pool: link.NewPool(address, config)}, nil
}

// Close ends the connections and the calls on them.
func (c *Client) Close() error {
	c.pool.Close()
	return nil
}

// Down reports whether the last attempt to connect failed.
func (c *Client) Down() bool { return c.pool.Down() }

// broken describes a call that got no answer.
func (c *Client) broken(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return &remoteError{node: c.to.Node, text: ctx.Err().Error(), kind: ctx.Err()}
	}
	return &remoteError{node: c.to.Node, text: err.Error(), kind: ErrUnreachable}
}

// cancelGrace is how long a cancelled read's answer is waited for, to keep its connection.
const cancelGrace = 2 * time.Second

// An answer is a reply and, for a read, its payload.
type answer struct {
	reply
	payload []byte
	// damaged says that a framed payload fails its checksums.
	damaged bool
}

// call is for the methods that are safe to repeat, which it does when an idle connection proves dead.
func (c *Client) call(ctx context.Context, in request) (answer, error) {
	if ctx.Err() != nil {
		return answer{}, c.broken(ctx, nil)
	}
	in.To = c.to
	for {
		conn, reused, err := c.pool.Get(ctx)
		if err != nil {
			return answer{}, c.broken(ctx, err)
		}
		out, err := exchange(ctx, conn, &in)
		if err == nil {
			c.pool.Put(conn)
			return out, out.err(c.to.Node)
		}
		c.pool.Drop(conn, true)
		if !reused || ctx.Err() != nil {
			return answer{}, c.broken(ctx, err)
		}
	}
}

func exchange(ctx context.Context, conn *link.Conn, in *request) (out answer, err error) {
	interrupt := conn.Close
	if in.Method == methodRead {
		// The request is far smaller than a socket's buffer, so this does not wait. A cancellation must follow it.
		if err := send(conn, in); err != nil {
			return out, err
		}
		interrupt = func() { conn.Cancel(cancelGrace) }
	}
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() { interrupt(); close(interrupted) })
	defer func() {
		if !stop() { // The connection must not be given to another call until that is over.
			<-interrupted
		}
	}()
	if in.Method != methodRead {
		if err := send(conn, in); err != nil {
			return out, err
		}
	}
	var length int
	if out.reply, length, err = receive[reply](conn); err != nil || in.Method != methodRead || len(out.Error) > 0 {
		return out, err
	}
	out.payload = buffer.Get(int(in.Span.Length))
	if out.Framed {
		out.damaged, err = receiveFrames(conn, length, in.Span, out.payload)
		return out, err
	}
	if length != len(out.payload) {
		return out, errWrongLength
	}
	if err = conn.ReadPayload(out.payload); err == nil && out.Checksum != nil && *out.Checksum != crc(0, out.payload) {
		err = errors.New("the reply was damaged on its way")
	}
	return out, err
}

var errWrongLength = errors.New("the reply has the wrong length")

// receiveFrames has the socket put the span's bytes where they will be used, and all else aside.
func receiveFrames(conn *link.Conn, length int, span Span, payload []byte) (damaged bool, err error) {
	if _, want := span.frames(); int64(length) != want {
		return false, errWrongLength
	}
	aside := buffer.Get(length - len(payload))
	defer buffer.Put(aside)
	frames := span.lay(cutter(payload), cutter(aside))
	if err := conn.ReadPayload(pieces(frames)...); err != nil {
		return false, err
	}
	return span.check(frames) != nil, nil
}

// Read returns the bytes of a span, and how long the node waited for its disk to
// give them, which is zero if they were in its page cache. Cancelling ctx takes the read out of the disk's queue; one that has
// started is waited for, though not for long.
func (c *Client) Read(ctx context.Context, span Span, level scheduler.Level) (data []byte, onDisk time.Duration, err error) {
	out, err := c.call(ctx, request{Method: methodRead, Span: span, Level: level, Framed: true})
	if out.damaged { // The node now checks for itself, and so tells rot, which it reports for repair, from a fault on the way.
		buffer.Put(out.payload)
		out, err = c.call(ctx, request{Method: methodRead, Span: span, Level: level})
	}
	if out.damaged {
		return nil, 0, &remoteError{node: c.to.Node, text: "a block fails its checksum", kind: ErrDamaged}
	}
	return out.payload, out.OnDisk, err
}

// Describe returns a chunk's summary without reading its payload.
func (c *Client) Describe(ctx context.Context, id ID) (Summary, error) {
	out, err := c.call(ctx, request{Method: methodDescribe, Span: Span{ID: id}})
	return out.Summary, err
}

// Verify has the node read a whole chunk back and check it, as background work.
func (c *Client) Verify(ctx context.Context, id ID) (Summary, error) {
	out, err := c.call(ctx, request{Method: methodVerify, Span: Span{ID: id}})
	return out.Summary, err
}

// Delete removes chunks. One that is already gone is no error.
func (c *Client) Delete(ctx context.Context, ids ...ID) error {
	_, err := c.call(ctx, request{Method: methodDelete, IDs: ids})
	return err
}

// List returns the chunks on the shelves from one up to, but not including, until.
// It stops early once it has a few thousand, and next is the shelf to go on from.
func (c *Client) List(ctx context.Context, from, until int) (entries []Entry, next int, err error) {
	out, err := c.call(ctx, request{Method: methodList, From: from, Until: until})
	return out.Entries, out.Next, err
}

// Stats describes the node's volume, or returns ErrDiskFailed.
func (c *Client) Stats(ctx context.Context) (Stats, error) { return c.Witness(ctx, 0) }

// Witness is Stats, and also has the node remember a stamp of the index, unless it knows a higher one.
func (c *Client) Witness(ctx context.Context, stamp int64) (Stats, error) {
	out, err := c.call(ctx, request{Method: methodStats, Stamp: stamp})
	return out.Stats, err
}

// Identify returns whose volume the node has, whoever asks. A new volume has no store, and is left so.
func (c *Client) Identify(ctx context.Context) (Identity, error) {
	out, err := c.call(ctx, request{Method: methodIdentify})
	return out.Identity, err
}

// Probe returns nil if the node's disk takes a synced write, and reads it back.
func (c *Client) Probe(ctx context.Context) error {
	_, err := c.call(ctx, request{Method: methodProbe})
	return err
}
