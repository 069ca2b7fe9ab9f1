package extent

import (
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// StripeSize does not depend on k, so that neither does the time to a first byte.
const StripeSize = layout.StripeBytes

// CodeFor returns the code in which a class keeps an extent of the given size. A
// tiny one is kept as copies, since n shards would take more seeks than they do, and
// with their labels about as much room.
func CodeFor(class *records.Class, size int64) codec.Code {
	n, k, _ := layout.Stripe(class.N, class.K, class.CopiesUpTo, size)
	return codec.Code{N: n, K: k}
}

// IsSmall reports whether a class keeps an extent of some size as copies, whatever its code.
func IsSmall(class *records.Class, size int64) bool { return layout.AsCopies(class.CopiesUpTo, size) }

// IsAt reports whether an extent has a class's code and groups. A nil class has none.
func IsAt(e *records.Extent, class *records.Class) bool {
	return class != nil && e.Code == CodeFor(class, e.Size) && e.Groups() == class.Groups
}
