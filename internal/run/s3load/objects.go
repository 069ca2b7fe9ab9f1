package s3load

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// maxSize bounds an object, whose bytes are held in memory.
const maxSize = 1 << 30

// Objects is a set of test objects under a prefix of their own, so that they never replace a user's.
type Objects struct {
	client *client
	prefix string
	count  int
	size   int
	// Object i is the size bytes of noise from offset i, so each is different.
	noise      []byte
	madeBucket bool
	// begun is how many of the objects Create has tried to store.
	begun int
}

// NewObjects describes count objects of size bytes. It sends nothing.
func NewObjects(target Target, count int, size int64) (*Objects, error) {
	if count < 1 || count > 100_000_000 || size < 0 || size > maxSize {
		return nil, errors.New("there must be from 1 to 100,000,000 objects, of at most 1 GiB each")
	}
	c, err := newClient(target)
	if err != nil {
		return nil, err
	}
	o := &Objects{client: c, prefix: "bench-" + strings.ToLower(rand.Text()[:8]) + "/", count: count, size: int(size), noise: make([]byte, int(size)+count)}
	rand.Read(o.noise)
	return o, nil
}

func (o *Objects) key(i int) string { return fmt.Sprintf("%s%08d", o.prefix, i) }

func (o *Objects) put(ctx context.Context, i int) error {
	return o.client.do(ctx, http.MethodPut, o.key(i), o.noise[i:][:o.size], io.Discard)
}

// Put writes one of the objects again.
func (o *Objects) Put(ctx context.Context) error { return o.put(ctx, mathrand.N(o.count)) }

// Get reads one of the objects and checks its bytes.
func (o *Objects) Get(ctx context.Context) error {
	i := mathrand.N(o.count)
	check := &comparer{want: o.noise[i:][:o.size]}
	err := o.client.do(ctx, http.MethodGet, o.key(i), nil, check)
	if err == nil && len(check.want) > 0 {
		err = errWrongBytes
	}
	return err
}

// Create makes the bucket if need be, and stores every object. It calls progress as each is done.
func (o *Objects) Create(ctx context.Context, progress func(done, total int)) error {
	err := o.client.do(ctx, http.MethodHead, "", nil, io.Discard)
	if r, ok := errors.AsType[*refusal](err); ok {
		// The answer to HEAD has no body, so let PUT say what is wrong if the bucket is not just missing.
		err = o.client.do(ctx, http.MethodPut, "", nil, io.Discard)
		o.madeBucket = err == nil && r.Status == http.StatusNotFound
	}
	if err != nil {
		return fmt.Errorf("bucket %s: %w", o.client.Bucket, err)
	}
	o.begun, err = each(ctx, o.count, o.put, progress)
	return err
}

// Remove deletes the objects that Create got to, and the bucket if it made that.
func (o *Objects) Remove(ctx context.Context, progress func(done, total int)) error {
	defer o.client.http.CloseIdleConnections()
	_, err := each(ctx, o.begun, func(ctx context.Context, i int) error {
		return o.client.do(ctx, http.MethodDelete, o.key(i), nil, io.Discard)
	}, progress)
	if err == nil && o.madeBucket {
		err = o.client.do(ctx, http.MethodDelete, "", nil, io.Discard)
	}
	if err != nil {
		return fmt.Errorf("removing %s/%s: %w", o.client.Bucket, o.prefix, err)
	}
	return nil
}

// each calls do for each number below count, a few at a time, until one fails. It returns how many calls it began.
func each(ctx context.Context, count int, do func(context.Context, int) error, progress func(done, total int)) (begun int, err error) {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(8)
	var done atomic.Int64
	for ; begun < count && running.Err() == nil; begun++ {
		i := begun
		group.Go(func() error {
			err := do(running, i)
			progress(int(done.Add(1)), count)
			return err
		})
	}
	return begun, cmp.Or(group.Wait(), ctx.Err())
}

var errWrongBytes = errors.New("the server returned wrong bytes")

// A comparer checks a stream against the bytes that it should be.
type comparer struct{ want []byte }

func (c *comparer) Write(p []byte) (int, error) {
	rest, ok := bytes.CutPrefix(c.want, p)
	if !ok {
		return 0, errWrongBytes
	}
	c.want = rest
	return len(p), nil
}

var readBuffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// ReadFrom reads in larger steps than io.Copy would, to leave the processor to the server.
func (c *comparer) ReadFrom(r io.Reader) (int64, error) {
	buffer, _ := readBuffers.Get().(*[256 << 10]byte)
	defer readBuffers.Put(buffer)
	return io.CopyBuffer(struct{ io.Writer }{c}, r, buffer[:])
}
