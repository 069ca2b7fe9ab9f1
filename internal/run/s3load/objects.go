package s3load

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
)

// Objects is a set of test objects under a prefix of their own, so that they never replace a user's.
type Objects struct {
	bucket *bucket
	count  int
	groups groups
	zipf   float64
	// shift is how many objects the ranks of popularity have moved along by.
	shift atomic.Int64
	// Object i is the noise from offset i, so each is different.
	noise []byte
	// begun is how many of the objects Create has tried to store.
	begun int
}

// NewObjects describes count objects of size bytes. It sends nothing.
func NewObjects(target Target, count int, size int64) (*Objects, error) {
	return NewMix(target, Mix{Count: count, Sizes: []Share{{Bytes: size, Weight: 1}}})
}

// NewMix describes objects of several sizes, of which some are more popular. It sends nothing.
func NewMix(target Target, mix Mix) (*Objects, error) {
	groups, err := mix.groups()
	if err != nil {
		return nil, err
	}
	b, err := newBucket(target)
	if err != nil {
		return nil, err
	}
	var largest int64
	for _, g := range groups {
		largest = max(largest, g.bytes)
	}
	return &Objects{bucket: b, count: mix.Count, groups: groups, zipf: mix.Zipf, noise: newNoise(largest + int64(mix.Count))}, nil
}

func (o *Objects) content(i int) content { return content{o.noise, int64(i), o.groups.sizeOf(i)} }

func (o *Objects) put(ctx context.Context, i int) error {
	return o.bucket.put(ctx, o.bucket.key(i), o.content(i))
}

func (o *Objects) nextWrite() operation {
	i := o.groups.pick(0)
	return operation{write: true, bytes: o.groups.sizeOf(i), do: func(ctx context.Context) error { return o.put(ctx, i) }}
}

func (o *Objects) nextRead() operation {
	i := (o.groups.pick(o.zipf) + int(o.shift.Load())) % o.count
	object := o.content(i)
	return operation{bytes: object.length, do: func(ctx context.Context) error {
		return o.bucket.get(ctx, o.bucket.key(i), object, 0, object.length)
	}}
}

// Put writes one of the objects again, with the same bytes. It follows the mix of sizes, but not popularity.
func (o *Objects) Put(ctx context.Context) error { return o.nextWrite().do(ctx) }

// Get reads one of the objects, picked by popularity, and checks its bytes.
func (o *Objects) Get(ctx context.Context) error { return o.nextRead().do(ctx) }

// Run is [Run] with a share of the requests, from 0 to 1, as Put and the others as Get.
func (o *Objects) Run(ctx context.Context, shape Shape, writeShare float64) (reads, writes Result) {
	return run(ctx, shape, func() operation {
		if rand.Float64() < writeShare {
			return o.nextWrite()
		}
		return o.nextRead()
	})
}

// Create makes the bucket if need be, and stores every object. It calls progress as each is done.
func (o *Objects) Create(ctx context.Context, progress func(done, total int)) error {
	err := o.bucket.create(ctx)
	if err == nil {
		o.begun, err = each(ctx, o.count, o.put, progress)
	}
	return err
}

// Remove deletes the objects that Create got to, and the bucket if it made that.
func (o *Objects) Remove(ctx context.Context, progress func(done, total int)) error {
	return o.bucket.remove(ctx, o.begun, o.bucket.key, progress)
}

// Shift makes other objects the popular ones, by moving all ranks along by a share of the objects. It is for objects of one size.
func (o *Objects) Shift(share float64) { o.shift.Add(int64(share * float64(o.count))) }
