package s3load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"time"

	"github.com/kofn-io/kofn/internal/input/trace"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// maxKeys bounds a replay's memory, at some 60 bytes for each.
	maxKeys = 10_000_000
	// maxPut is the most that S3 takes in one request.
	maxPut = 5 << 30
	// replayNoise is a prime, so that no block or stripe of an object has the bytes of another.
	replayNoise = 16_777_213
	// maxLoopRate keeps a short log from being looped faster than requests can be counted.
	maxLoopRate = 1e6
)

// A Replay makes the requests of a log, on test objects of its own.
//
// Each key that the log reads has one object, large enough for all its reads, whose bytes never
// change. A write of that size replaces it. Any other write goes to a second object beside it.
type Replay struct {
	bucket *bucket
	script *script
	totals trace.Totals
	noise  []byte
	keys   []replayKey
	// read lists the keys that Create stores, and begun is how many of them it has tried.
	read  []int32
	begun int
}

type replayKey struct {
	size int64
	// wroteBeside says that the second object may exist.
	read, wroteBeside bool
}

// NewReplay reads a log through, so that its errors show before anything is sent.
func NewReplay(ctx context.Context, target Target, path string) (*Replay, error) {
	b, err := newBucket(target)
	if err != nil {
		return nil, err
	}
	r := &Replay{bucket: b, noise: newNoise(replayNoise)}
	if r.script, err = newScript(); err != nil {
		return nil, err
	}
	if err := r.load(ctx, path); err != nil {
		r.script.close()
		return nil, err
	}
	return r, nil
}

func (r *Replay) load(ctx context.Context, path string) (err error) {
	// Keys are known by their hashes. Two that collide only share an object.
	seed, numbers := maphash.MakeSeed(), map[uint64]int32{}
	r.totals, err = trace.Read(ctx, path, func(request trace.Request) error {
		needed := request.Extent()
		if request.Write {
			needed = request.Length
		}
		if needed > maxPut {
			return fmt.Errorf("%s: %.100q has %s, and a replay stores objects of up to %s; leave it out of the log",
				path, request.Key, units.Bytes(float64(needed)), units.Bytes(maxPut))
		}
		hash := maphash.Comparable(seed, [2]string{request.Bucket, request.Key})
		number, known := numbers[hash]
		if !known {
			if len(r.keys) == maxKeys {
				return fmt.Errorf("%s: the log has more than %s; replay a part of it", path, units.Count(maxKeys, "distinct key"))
			}
			number = int32(len(r.keys))
			numbers[hash], r.keys = number, append(r.keys, replayKey{})
		}
		if key := &r.keys[number]; !request.Write {
			if !key.read {
				r.read = append(r.read, number)
			}
			key.read, key.size = true, max(key.size, needed)
		}
		return r.script.add(step{At: request.At, Offset: request.Offset, Length: request.Length, Object: number, Write: request.Write})
	})
	if err == nil && len(r.keys) == 0 {
		return fmt.Errorf("%s: the log has no successful reads or writes of objects, only %s", path, units.Count(r.totals.Skipped, "other record"))
	}
	return cmp.Or(err, r.script.writer.Flush())
}

// Totals describes the log.
func (r *Replay) Totals() trace.Totals { return r.totals }

// Stored returns how much Create stores.
func (r *Replay) Stored() (objects int, bytes int64) {
	for _, number := range r.read {
		bytes += r.keys[number].size
	}
	return len(r.read), bytes
}

func (r *Replay) content(number int32, length int64) content {
	return content{r.noise, int64(number), length}
}

func (r *Replay) besideKey(number int) string { return r.bucket.key(number) + "-written" }

// Create makes the bucket if need be, and stores the objects that the log reads. It calls progress as each is done.
func (r *Replay) Create(ctx context.Context, progress func(done, total int)) error {
	err := r.bucket.create(ctx)
	if err == nil {
		r.begun, err = each(ctx, len(r.read), func(ctx context.Context, i int) error {
			number := r.read[i]
			return r.bucket.put(ctx, r.bucket.key(int(number)), r.content(number, r.keys[number].size))
		}, progress)
	}
	return err
}

// Remove deletes what Create and Run stored, and the bucket if Create made that. It ends the replay's use.
func (r *Replay) Remove(ctx context.Context, progress func(done, total int)) error {
	r.script.close()
	var beside []int
	for number, key := range r.keys {
		if key.wroteBeside {
			beside = append(beside, number)
		}
	}
	return r.bucket.remove(ctx, r.begun+len(beside), func(i int) string {
		if i < r.begun {
			return r.bucket.key(int(r.read[i]))
		}
		return r.besideKey(beside[i-r.begun])
	}, progress)
}

// Run makes each request when it is due, at speed times the log's pace, and waits for the answers. With a duration
// of 0 it plays the log once, and otherwise again and again until the time is up. If ctx ends, it stops early with
// the results so far. Runs must not overlap.
func (r *Replay) Run(ctx context.Context, speed float64, duration time.Duration) (reads, writes Result, err error) {
	period := cmp.Or(r.totals.Span, time.Second).Seconds() / speed
	switch {
	case !(speed > 0) || duration < 0:
		return reads, writes, errors.New("the speed must be above zero, and the duration not below")
	case period > (100 * 365 * 24 * time.Hour).Seconds():
		return reads, writes, errors.New("at this speed the log would take more than a century")
	case duration > 0 && float64(r.totals.Reads+r.totals.Writes)/period > maxLoopRate:
		return reads, writes, fmt.Errorf("at this speed the log would loop at more than %s a second", units.Count(int(maxLoopRate), "request"))
	}
	m := &measurement{started: time.Now()}
	for round, again := 0.0, true; again; round++ {
		again, err = r.script.play(func(s step) bool {
			at := time.Duration((round*period + s.At.Seconds()/speed) * float64(time.Second))
			if duration > 0 && at >= duration {
				waitUntil(ctx, m.started.Add(duration))
				return false
			}
			due := m.started.Add(at)
			if !waitUntil(ctx, due) {
				return false
			}
			m.launch(ctx, due, r.operation(s))
			return true
		})
		again = again && duration > 0
	}
	reads, writes = m.finish()
	return reads, writes, err
}

func (r *Replay) operation(s step) operation {
	key, name := &r.keys[s.Object], r.bucket.key(int(s.Object))
	if !s.Write {
		object := r.content(s.Object, key.size)
		return operation{bytes: s.Length, do: func(ctx context.Context) error { return r.bucket.get(ctx, name, object, s.Offset, s.Length) }}
	}
	if !key.read || key.size != s.Length {
		key.wroteBeside, name = true, r.besideKey(int(s.Object))
	}
	return operation{write: true, bytes: s.Length, do: func(ctx context.Context) error { return r.bucket.put(ctx, name, r.content(s.Object, s.Length)) }}
}
