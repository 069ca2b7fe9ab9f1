package recovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// RebuildOptions says how to rebuild.
type RebuildOptions struct {
	// CompleteUploads turns parts 1 to N into an object. No chunk says whether its
	// upload was completed, so without it they become an open upload.
	CompleteUploads bool
	// Progress, unless nil, is told how far the scan of the nodes is.
	Progress func(done, total int)
}

// Rebuilt is what a rebuild did.
type Rebuilt struct {
	Store string `json:"store"`
	// Skipped says why each node that was not read was not.
	Skipped []string `json:"skippedNodes"`
	// Chunks counts those that were read, and Unlabelled those that are damaged or were never finished.
	Chunks     int64 `json:"chunks"`
	Unlabelled int64 `json:"unlabelledChunks"`
	// Objects counts those added or replaced by a newer version, and Relocated the records whose chunks had moved.
	Objects   int64 `json:"objects"`
	Relocated int64 `json:"relocated"`
	// Uploads counts the multipart uploads that were left open.
	Uploads int64 `json:"openUploads"`
	// Incomplete counts the keys whose newest chunks are too few to read. A failed write leaves such chunks too.
	Incomplete int64 `json:"incomplete"`
}

// rebuildWorkers is how many keys are in hand at once, so that the index can batch their syncs.
const rebuildWorkers = 32

// Rebuild adds what the chunks' labels say to an index that holds no data, or that is held, and leaves it held.
func (s Store) Rebuild(ctx context.Context, options RebuildOptions) (*Rebuilt, error) {
	config, err := s.config(ctx)
	if err != nil {
		return nil, err
	}
	inUse, err := s.namesChunks(ctx)
	if err != nil {
		return nil, err
	}
	if inUse && config.Hold == nil {
		return nil, errors.New(`the index holds objects and is not held, so a rebuild would only bring back deleted ones; if it has lost records, run "kofn recover hold" first`)
	}
	r := &rebuild{Store: s, options: options, config: config, hold: newHold("rebuild", config), result: Rebuilt{Store: config.Store, Skipped: []string{}}}
	volumes := s.identify(ctx, config)
	var takeOver string
	ours := slices.ContainsFunc(volumes, func(v volume) bool { return v.belongsTo(config.Store) })
	if !inUse && (config.Hold == nil || !ours) {
		if takeOver, err = ownerOf(volumes, config.Store); err != nil {
			return nil, err
		}
		r.result.Store = takeOver
	}
	var nodes []int
	for _, v := range volumes {
		if v.belongsTo(r.result.Store) {
			nodes = append(nodes, v.node)
		} else {
			r.result.Skipped = append(r.result.Skipped, v.String())
		}
	}
	if len(nodes) == 0 {
		return nil, fmt.Errorf("no chunk node has a volume to rebuild from:%s", describe(volumes))
	}
	err = s.underHold(ctx, r.hold, takeOver, func() error { return r.run(ctx, nodes) })
	return &r.result, err
}

type rebuild struct {
	Store
	options RebuildOptions
	config  *records.Config
	hold    records.Hold
	// live holds the sessions that were alive after the scan, and dropped the versions that have garbage.
	live    map[uint64]bool
	dropped map[records.Version]bool

	mu     sync.Mutex
	result Rebuilt
}

func (r *rebuild) count(counter *int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	*counter++
}

func (r *rebuild) run(ctx context.Context, nodes []int) error {
	progress := r.options.Progress
	if progress == nil {
		progress = func(int, int) {}
	}
	found := newCatalogue()
	defer found.close()
	err := r.scan(ctx, found, r.config, r.result.Store, nodes, progress)
	if err != nil {
		return err
	}
	r.result.Chunks, r.result.Unlabelled = found.chunks.Load(), found.unlabelled.Load()
	if r.live, err = r.records().Sessions(ctx); err != nil {
		return err
	}
	r.dropped = map[records.Version]bool{}
	if err := r.records().Garbage(ctx, func(g *records.Garbage) error { r.dropped[g.Version] = true; return nil }); err != nil {
		return err
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(rebuildWorkers)
	err = found.each(func(key name, codings []*coding) error {
		group.Go(func() error {
			if err := r.recoverKey(running, key, finds(codings, r.config)); err != nil {
				return fmt.Errorf("key %q in bucket %s: %w", key.key, key.bucket, err)
			}
			return nil
		})
		return running.Err()
	})
	if err := cmp.Or(group.Wait(), err); err != nil {
		return err
	}
	return r.settle(ctx)
}

func (r *rebuild) ensureBucket(ctx context.Context, bucket string) error {
	if err := r.records().CreateBucket(ctx, bucket); !errors.Is(err, records.ErrBucketExists) {
		return err
	}
	return nil
}

// settle forgets the garbage of each version that a record has, since it may name
// chunks that are wanted again; the sweep finds those that are not. It also makes
// the buckets that an unfinished restore did not get to.
func (r *rebuild) settle(ctx context.Context) error {
	garbage := map[records.Version][]*records.Garbage{}
	if err := r.records().Garbage(ctx, func(g *records.Garbage) error {
		garbage[g.Version] = append(garbage[g.Version], g)
		return nil
	}); err != nil {
		return err
	}
	var forget []*records.Garbage
	versioned := map[string]bool{} // It has each bucket that a record names.
	if err := r.records().Uploads(ctx, func(u *records.Upload) error {
		versioned[u.Bucket], forget = false, append(forget, garbage[u.Version]...)
		return nil
	}); err != nil {
		return err
	}
	if err := r.records().Objects(ctx, func(o *records.Object) error {
		versioned[o.Bucket] = versioned[o.Bucket] || o.Named || o.Archived()
		for _, g := range garbage[o.Version] {
			spares := g.Parts && !slices.ContainsFunc(o.Parts, func(p records.PartSize) bool { return !slices.Contains(g.Keep, p.Number) })
			if !spares { // Garbage of the parts that the object left out stays.
				forget = append(forget, g)
			}
		}
		return nil
	}); err != nil {
		return err
	}
	for bucket := range versioned {
		err := r.ensureBucket(ctx, bucket)
		if err == nil && versioned[bucket] {
			err = r.ensureVersioned(ctx, bucket)
		}
		if err != nil {
			return err
		}
	}
	return r.records().Forget(ctx, forget)
}
