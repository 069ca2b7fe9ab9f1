package faults

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// Each code survives the loss of two nodes or more.
var codes = []v1alpha1.Code{
	{TotalChunks: 6, DataChunks: 4, Groups: 1}, {TotalChunks: 7, DataChunks: 4, Groups: 1}, {TotalChunks: 5, DataChunks: 2, Groups: 1},
	{TotalChunks: 3, DataChunks: 2, Groups: 2}, {TotalChunks: 4, DataChunks: 2, Groups: 1}, {TotalChunks: 7, DataChunks: 5, Groups: 1},
	{TotalChunks: 3, DataChunks: 1, Groups: 1},
}

// A reencoder changes the code every few seconds, and counts the objects that it finds at another code than before.
type reencoder struct {
	*operator
	seen               map[[16]byte]int
	changes, reencoded int
}

func (r *reencoder) run(stop <-chan struct{}) {
	for {
		r.changes++
		r.pin(codes[r.changes%len(codes)])
		select {
		case <-stop:
			return
		case <-time.After(3 * time.Second):
		}
		ctx, cancel := context.WithTimeout(r.t.Context(), 5*time.Second)
		objects, _ := r.engine.stored(ctx) // The count is a lower bound anyway.
		cancel()
		for _, o := range objects {
			code := len(o.Extent.Nodes)<<16 | o.Extent.N<<8 | o.Extent.K
			if was, known := r.seen[o.Version]; known && was != code {
				r.reencoded++
			}
			r.seen[o.Version] = code
		}
	}
}
