package records

import (
	"hash/crc32"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A transaction that got no answer is sent again, and either copy may arrive
// late. One that replaces a key is safe, since it names the key's revision. One
// that creates a key is not: a deleted key looks like one that never was, so the
// second copy would bring back a record whose chunks are garbage by now.
//
// So each deletion touches one of a fixed set of marks, and a creation requires
// that its key's mark has not been touched since the key was seen to be absent.
const marks = 4096

func (x *Index) mark(key string) string {
	if x.migrated() {
		key = key[len(x.keys):] // As those have it who dial the database.
	}
	return x.keys.mark(crc32.ChecksumIEEE([]byte(key)) % marks)
}

// vacant holds only if a key has been absent ever since its mark was read with it. The deletion
// of some other key can falsify it too; the caller then looks again.
func (x *Index) vacant(key string, mark int64) []engine.Condition {
	return []engine.Condition{engine.Unchanged(key, 0), engine.Unchanged(x.mark(key), mark)}
}

// vacate deletes a key that was created under vacant. A transaction can do so once.
func (x *Index) vacate(key string) []engine.Op {
	return []engine.Op{engine.Delete(key), engine.Put(x.mark(key), "")}
}
