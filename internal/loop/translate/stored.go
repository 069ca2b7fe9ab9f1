package translate

import (
	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/planner"
)

// Code returns the code of a plan in status.
func Code(plan *v1alpha1.Plan) planner.Code {
	code := planner.Code{N: int(plan.TotalChunks), K: int(plan.DataChunks), Groups: int(plan.Groups), CopiesUpTo: plan.CopiesUpTo}
	if cold := plan.Cold; cold != nil {
		code.Cold = planner.Tier{N: int(cold.TotalChunks), K: int(cold.DataChunks), Groups: int(cold.Groups)}
		code.Cold.Reads, code.Cold.Bytes = int(cold.ReadsPercent), int(cold.BytesPercent)
	}
	return code
}

// StoredCode returns the code that some objects are stored at.
func StoredCode(usage v1alpha1.CodeUsage) planner.Code {
	return planner.Code{N: int(usage.TotalChunks), K: int(usage.DataChunks), Groups: int(usage.Groups)}
}

// RawBytes returns the space that the chunks of some objects take.
func RawBytes(stored []v1alpha1.CodeUsage) (raw float64) {
	for _, usage := range stored {
		raw += float64(usage.Bytes) * StoredCode(usage).Overhead()
	}
	return raw
}

// ToMove estimates what must be re-encoded to bring stored objects to a code. The objects
// at one code all count as being of their mean size, which decides whether they are kept as copies.
func ToMove(stored []v1alpha1.CodeUsage, code planner.Code) (objects, bytes int64) {
	for _, usage := range stored {
		wanted := planner.Code{N: code.N, K: code.K, Groups: code.Groups}
		if usage.DataChunks == 1 || code.CopiesUpTo > 0 {
			wanted.N, wanted.K, _ = code.Stripe(usage.Bytes / max(usage.Objects, 1))
		}
		if at := StoredCode(usage); at != wanted && at != code.Cold.Code() && usage.Bytes > 0 {
			objects, bytes = objects+usage.Objects, bytes+usage.Bytes
		}
	}
	return objects, bytes
}

// Progress is the status form of a move. Its percentage is 100 only if nothing is left.
func Progress(objects, bytes, objectsToMove, bytesToMove int64) *v1alpha1.Progress {
	progress := &v1alpha1.Progress{Objects: objects, Bytes: bytes, ObjectsToMove: objectsToMove, BytesToMove: bytesToMove, Percent: 100}
	if bytesToMove > 0 {
		progress.Percent = min(int32(100*float64(bytes-bytesToMove)/float64(bytes)), 99)
	}
	return progress
}
