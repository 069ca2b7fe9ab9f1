package trace

import (
	"math"
	"math/bits"

	"github.com/kofn-io/kofn/pkg/simulator"
)

// maxSizes bounds a list of sizes. Beyond it, the smallest bands merge, as their differences cost a disk the least.
const maxSizes = 36

// A band adds up requests.
type band struct{ count, bytes, of float64 }

func (b *band) add(other band) {
	b.count, b.bytes, b.of = b.count+other.count, b.bytes+other.bytes, b.of+other.of
}

// A histogram has a band for each power of two: first for whole objects, then for ranges.
type histogram [2][64]band

func (h *histogram) add(length, extent int64) {
	power := bits.Len64(uint64(length))
	if extent > length {
		h[1][power].add(band{1, float64(length), float64(extent)})
	} else {
		h[0][power].add(band{1, float64(length), 0})
	}
}

func (h *histogram) sizes() []simulator.Size {
	for power := 0; ; power++ {
		if sizes := h.list(); len(sizes) <= maxSizes {
			return sizes
		}
		for kind := range h {
			h[kind][power+1].add(h[kind][power])
			h[kind][power] = band{}
		}
	}
}

func (h *histogram) list() (sizes []simulator.Size) {
	var total float64
	for kind := range h {
		for _, b := range h[kind] {
			if b.count > 0 {
				sizes = append(sizes, simulator.Size{Bytes: int64(math.Round(b.bytes / b.count)), Of: int64(math.Round(b.of / b.count)), Weight: b.count})
				total += b.count
			}
		}
	}
	for i := range sizes {
		sizes[i].Weight /= total
	}
	return sizes
}
