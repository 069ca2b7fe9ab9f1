package object

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// mostLogged bounds the objects in one batch. It is sent at half of that, and the reads of any beyond it are not counted.
const mostLogged = 1 << 14

// A readLog counts the reads of the classes that have tiering, and hands them to the movers in batches.
type readLog struct {
	index *records.Index
	stop  func()

	mu      sync.Mutex
	batches map[string]*openBatch
}

type openBatch struct {
	records.ReadBatch
	objects map[uint64]records.ObjectReads
	due     time.Time
}

func newReadLog(index *records.Index) *readLog {
	l := &readLog{index: index, batches: map[string]*openBatch{}}
	ctx, cancel := context.WithCancel(context.Background())
	var sender sync.WaitGroup
	sender.Go(func() {
		tick := time.NewTicker(time.Second / 4)
		defer tick.Stop()
		for {
			select {
			case now := <-tick.C:
				l.send(ctx, func(b *openBatch) bool { return now.After(b.due) || len(b.objects) >= mostLogged/2 })
			case <-ctx.Done():
				return
			}
		}
	})
	l.stop = func() { cancel(); sender.Wait() }
	return l
}

// close sends what is left, if that is quick.
func (l *readLog) close() {
	l.stop()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	l.send(ctx, func(*openBatch) bool { return true })
}

// note counts a read of some bytes of an object, which begins in the given extent.
func (l *readLog) note(class *records.Class, o *records.Object, first *records.Extent, length int64) {
	now := time.Now()
	l.mu.Lock()
	defer l.mu.Unlock()
	b := l.batches[class.Name]
	if b == nil {
		b = &openBatch{ReadBatch: records.ReadBatch{Class: class.Name}, objects: map[uint64]records.ObjectReads{}, due: now.Add(min(class.Tiering.Period(), time.Minute))}
		l.batches[class.Name] = b
	}
	id := o.Version.HeatID()
	r, known := b.objects[id]
	switch {
	case extent.IsSmall(class, first.Size):
		b.Small++
		return
	case !known && len(b.objects) >= mostLogged:
		return
	case extent.IsAt(first, class.Cold()):
		b.Cold++
	}
	r.ID, r.Reads, r.New = id, r.Reads+1, now.Sub(o.Modified.Time()) < class.Tiering.HalfLife
	r.Heat += min(float32(max(length, extent.StripeSize))/float32(o.Size), 1)
	b.objects[id] = r
}

// send drops a batch that the index does not take. The reads that follow will say much the same.
func (l *readLog) send(ctx context.Context, ready func(*openBatch) bool) {
	var batches []*openBatch
	l.mu.Lock()
	for class, b := range l.batches {
		if ready(b) {
			batches = append(batches, b)
			delete(l.batches, class)
		}
	}
	l.mu.Unlock()
	for _, b := range batches {
		b.Objects = slices.Collect(maps.Values(b.objects))
		_ = l.index.PutReads(ctx, &b.ReadBatch)
	}
}

// heating has a read of some length counted once its first extent is found, if the object's class has tiering.
func (o *Object) heating(locate extent.Locator, length int64) extent.Locator {
	class := o.store.cluster.Current().Config.Class(o.record.Class)
	if class == nil || class.Tiering.HalfLife == 0 {
		return locate
	}
	var noted bool
	return func(ctx context.Context, offset int64, fresh bool) (*records.Extent, int64, error) {
		e, start, err := locate(ctx, offset, fresh)
		if err == nil && !noted {
			noted = true
			o.store.reads.note(class, o.record, e, length)
		}
		return e, start, err
	}
}
