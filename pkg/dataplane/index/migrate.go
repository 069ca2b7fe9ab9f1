package index

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Migration counts the records that have been Copied and Verified, and at its end gives the Pause of writes.
type Migration = records.Migration

// Migrate moves an index from etcd to a database while it serves, under a prefix as in Options. Every connection to etcd
// goes along, so all must be able to reach the database.
//
// After any failure or kill, one of the two has the whole index, and another call goes on from there.
func (x *Index) Migrate(ctx context.Context, to Database, prefix string, progress func(Migration)) (Migration, error) {
	return (*records.Index)(x).Migrate(ctx, to, prefix, progress)
}
