package plan

import (
	"context"
	"hash/fnv"
	"maps"
	"math"
	"math/rand/v2"
	"time"

	"github.com/kofn-io/kofn/internal/input/trace"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// mostTraced bounds the objects that are remembered. Of a log with more, a sample of the keys is.
const mostTraced = 1 << 18

// tiny objects are copies at any code, and a read of up to a stripe costs about the same.
const tiny, stripe = 16 << 10, translate.FirstBytes

type tracedObject struct {
	bytes int64
	// written is −1 for an object that was there before the log began.
	written time.Duration
}

// A replay counts a log's reads as gateways and movers would.
type replay struct {
	halfLife, faded time.Duration
	sketch          *tiering.Sketch
	objects         map[uint64]tracedObject
	// An object is in the sample if its ID is no more than this.
	limit uint64
}

// traceSplits returns those that a log allows. The class's bytes beyond the objects in the log are taken never to be read.
func traceSplits(ctx context.Context, path string, halfLife time.Duration, stored int64) ([]tiering.Split, error) {
	r := replay{halfLife: halfLife, sketch: tiering.NewSketch(nil), objects: map[uint64]tracedObject{}, limit: math.MaxUint64}
	var end time.Duration
	if _, err := trace.Read(ctx, path, func(request trace.Request) error {
		end = request.At
		r.add(request)
		return nil
	}); err != nil {
		return nil, err
	}
	var bytes tiering.Histogram
	levels := r.sketch.Snapshot()
	for id, o := range r.objects {
		level := levels.Level(id)
		if r.exempt(o, end) {
			level = tiering.Exempt
		}
		bytes[level] += float64(o.bytes) * math.MaxUint64 / float64(r.limit)
	}
	bytes[0] += max(float64(stored)-bytes.Total(), 0)
	return tiering.Splits(&r.sketch.Reads, &bytes), nil
}

func (r *replay) exempt(o tracedObject, now time.Duration) bool {
	return o.bytes <= tiny || o.written >= 0 && now-o.written < r.halfLife
}

func (r *replay) add(request trace.Request) {
	const steps = 8 // Each goes through the whole sketch.
	if passed := request.At - r.faded; passed >= r.halfLife/steps {
		r.sketch.Fade(float64(passed) / float64(r.halfLife))
		r.faded = request.At
	}
	name := fnv.New64a()
	name.Write([]byte(request.Bucket + "/" + request.Key))
	id := rand.NewPCG(name.Sum64(), 0).Uint64() // FNV alone mixes its last bytes too little.
	if id > r.limit {
		return
	}
	o, known := r.objects[id]
	if !known {
		o.written = -1
	}
	switch o.bytes = max(o.bytes, request.Extent()); {
	case request.Write:
		o.written = request.At
	case o.bytes <= tiny:
		r.sketch.Reads[tiering.Exempt]++
	default:
		r.sketch.Add(id, 1, min(float32(max(request.Length, stripe))/float32(o.bytes), 1), r.exempt(o, request.At))
	}
	if r.objects[id] = o; len(r.objects) > mostTraced {
		r.limit /= 2
		r.sketch.Reads.Scale(0.5)
		maps.DeleteFunc(r.objects, func(id uint64, _ tracedObject) bool { return id > r.limit })
	}
}
