package planner

import (
	"math/bits"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// A band of copies is worth simulating if it takes many of a class's requests and few of its bytes.
const (
	bandRequests = 0.1
	bandBytes    = 0.1
	largestCopy  = 1 << 20
)

// storedSizes returns the mix among a class's objects.
func (c *Class) storedSizes() []simulator.Size {
	if len(c.StoredSizes) > 0 {
		return c.StoredSizes
	}
	return c.Sizes
}

// shareUpTo returns the share of a mix, by the given measure, that is in objects of up to limit bytes.
func shareUpTo(sizes []simulator.Size, limit int64, measure func(simulator.Size) float64) float64 {
	var within, all float64
	for _, size := range sizes {
		if all += measure(size); size.Object() <= limit {
			within += measure(size)
		}
	}
	return within / max(all, 1e-300)
}

func number(s simulator.Size) float64 { return s.Weight }
func volume(s simulator.Size) float64 { return s.Weight * float64(s.Object()) }

// Overhead is the code's, but with its band of copies counted by the share of the class's bytes that are in it.
func (c *Class) Overhead(code Code) float64 {
	if code.CopiesUpTo == 0 {
		return code.Overhead()
	}
	copied := shareUpTo(c.storedSizes(), code.CopiesUpTo, volume)
	return (1-copied)*code.Overhead() + copied*float64(code.Groups*(code.N-code.K+1))
}

// bands returns the values of Code.CopiesUpTo to try: the least and the greatest that may pay.
func (c *Class) bands() (limits []int64) {
	tiny := shareUpTo(c.Sizes, layout.TinyBytes, number)
	for _, size := range c.Sizes {
		if size.Object() <= layout.TinyBytes || size.Object() > largestCopy {
			continue
		}
		limit := int64(1) << bits.Len64(uint64(size.Object()-1))
		if shareUpTo(c.Sizes, limit, number)-tiny >= bandRequests && shareUpTo(c.storedSizes(), limit, volume) <= bandBytes {
			limits = append(limits, limit)
		}
	}
	slices.Sort(limits)
	return thin(slices.Compact(limits), 2)
}

// withBands adds to each code its forms with a band of copies. A class that pins k has said how its objects are cut.
func withBands(class *Class, codes []Code) []Code {
	if class.Pin.K != 0 {
		return codes
	}
	plain := codes
	for _, limit := range class.bands() {
		for _, code := range plain {
			if code.CopiesUpTo = limit; code.K > 1 && (class.MaxOverhead == 0 || class.Overhead(code) <= class.MaxOverhead) {
				codes = append(codes, code)
			}
		}
	}
	return codes
}
