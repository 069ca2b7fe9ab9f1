package chunk

import (
	"cmp"
	"context"
	"errors"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A Writer streams one new chunk. It holds a connection until it is finished or
// its context ends, which abandons the chunk.
type Writer struct {
	client *Client
	ctx    context.Context
	conn   *link.Conn
	// keep reports whether the connection is still the writer's, and if so keeps it open when ctx ends.
	keep func() bool
	next request // The first frame also says which chunk this is.
	sent Summary
}

// Create starts a chunk whose payload will be size bytes.
func (c *Client) Create(ctx context.Context, id ID, size int64) (*Writer, error) {
	for {
		conn, reused, err := c.pool.Get(ctx)
		if err != nil {
			return nil, c.broken(ctx, err)
		}
		if reused && !conn.Quiet() { // A stream cannot be sent again, so look first.
			c.pool.Drop(conn, false)
			continue
		}
		return &Writer{
			client: c, ctx: ctx, conn: conn, keep: context.AfterFunc(ctx, func() { c.pool.Drop(conn, false) }),
			next: request{Method: methodWrite, To: c.to, Span: Span{ID: id, Size: size}},
		}, nil
	}
}

// Background marks the chunk as one that no client waits for. It must come before the first Write.
func (w *Writer) Background() { w.next.Level = scheduler.Background }

// Write appends up to 16 MiB. It does not keep data.
func (w *Writer) Write(data []byte) error { return w.send(data, nil) }

// Finish appends the last data and the label, and returns when the chunk is durable.
func (w *Writer) Finish(data, label []byte) (Summary, error) {
	w.sent.Label = label
	if err := w.send(data, &w.sent); err != nil {
		return Summary{}, err
	}
	if err := w.outcome(); err != nil {
		return Summary{}, err
	}
	if w.keep() {
		w.client.pool.Put(w.conn)
	}
	return w.sent, nil
}

func (w *Writer) send(data []byte, sent *Summary) error {
	if w.next.Method == 0 && !w.conn.Quiet() { // A node that answers early has refused the chunk.
		return cmp.Or(w.outcome(), errors.New("the node answered before the chunk had ended"))
	}
	w.sent.Size += int64(len(data))
	w.sent.Checksum = crc(w.sent.Checksum, data)
	head := w.next
	head.Sent, w.next = sent, request{}
	if err := send(w.conn, &head, data); err != nil {
		return w.fail(w.client.broken(w.ctx, err))
	}
	return nil
}

func (w *Writer) outcome() error {
	out, _, err := receive[reply](w.conn)
	if err != nil {
		return w.fail(w.client.broken(w.ctx, err))
	}
	if err := out.err(w.client.to.Node); err != nil {
		return w.fail(err)
	}
	return nil
}

func (w *Writer) fail(err error) error {
	if w.keep() {
		w.client.pool.Drop(w.conn, errors.Is(err, ErrUnreachable))
	}
	return err
}
