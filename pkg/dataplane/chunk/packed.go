package chunk

import (
	"context"
	"errors"
	"math"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// maxArriving bounds the memory of the chunks that are on their way into packs. More than that go to files, which need none.
const maxArriving = 16 << 20

// packing says which new chunks a volume packs.
type packing struct {
	// largest is the payload of the largest, and most how many the volume may have.
	largest, most int64
	arriving      *semaphore.Weighted
	// zeroBelow is as in pack.Options.
	zeroBelow int
}

func (v *volume) openPacks(config Config) error {
	space, err := v.fs.Space()
	if err != nil {
		return err
	}
	options := pack.Options{
		Size: packSize(space.Capacity), ZeroBelow: 64 << 10, Turn: v.disk.turn, Prepare: v.preparePacks, Log: config.Logger,
		Damaged: func(key pack.Key) { v.noteFault(ID(key), true) },
	}
	if v.disk.depth == 1 { // A platter takes about this much in the time of a seek.
		options.ZeroBelow, options.Gather, options.Rest = 512<<10, true, v.disk.rest
		options.WriteBack = v.disk.emulated == nil // An emulated disk has no metadata.
	}
	v.packing = packing{largest: min(layout.PackedBytes, options.Size/4), most: math.MaxInt64, arriving: semaphore.NewWeighted(maxArriving), zeroBelow: options.ZeroBelow}
	if config.NoPacks {
		v.most = 0
	} else if config.Memory > 0 {
		v.most = config.Memory / 2 / layout.PackedChunkMemory
	}
	v.packs, err = pack.Open(v.fs, options)
	return err
}

// preparePacks makes the volume one of format 2 before it has a pack.
func (v *volume) preparePacks() error {
	if err := v.refit(); err != nil {
		return err
	}
	v.rootMu.Lock()
	defer v.rootMu.Unlock()
	if v.format < packsFormat {
		if err := v.writeIdentity(*v.identity.Load(), packsFormat); err != nil {
			return err
		}
		v.format = packsFormat
	}
	if err := v.fs.MkdirAll(pack.Dir); err != nil {
		return err
	}
	return v.fs.SyncDir("chunks")
}

// mayPack returns nil if a new chunk is to be a file.
func (v *volume) mayPack(size int64) (release func()) {
	if size < 1 || size > v.largest || v.packs.Usage().Records >= v.most || !v.arriving.TryAcquire(size) {
		return nil
	}
	return func() { v.arriving.Release(size) }
}

func (v *volume) writePacked(id ID, size int64, level scheduler.Level, fill func(*imageWriter) error) error {
	w := newImageWriter(id, size, nil)
	defer w.free()
	if err := fill(w); err != nil {
		return err
	}
	return v.packs.Append(pack.Key(id), w.pending, level)
}

// recheckPacks counts a pack that someone has deleted as a fault, so that the mover rebuilds its chunks.
func (v *volume) recheckPacks() error {
	lost, err := v.packs.Recheck()
	if lost {
		v.faults.Add(1)
	}
	return err
}

func (s *Server) maintainPacks(ctx context.Context) {
	for tick := time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		if !errors.Is(s.prober.verdict(), ErrDiskFailed) {
			s.volume.packs.Maintain(ctx, func() int64 {
				space, _ := s.volume.fs.Space() // A disk that cannot say has no room.
				return room(space)
			})
		}
	}
}
