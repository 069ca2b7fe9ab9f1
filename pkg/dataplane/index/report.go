package index

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type (
	// A Report is what the mover last counted, against one Layout of the configuration: the data of
	// each of the Classes, the Chunks on each node, and how many are Missing.
	Report = records.Report
	// A ClassReport counts the Objects of one class, their Codes, and the data that is Pending a change of code.
	ClassReport = records.ClassReport
	// A Server is what PostgreSQL says of itself: whether it Syncs commits, whether it
	// has a Synchronous standby, and how many Bytes the store's tables take.
	Server = engine.Server
)

// Report returns the mover's report, or nil if no mover has one.
func (x *Index) Report(ctx context.Context) (*Report, error) { return (*records.Index)(x).Report(ctx) }

// CheckRoom returns ErrFull while clients can add nothing to the index. With thorough
// set it also asks etcd whether it is at its quota, which costs an entry in its log.
func (x *Index) CheckRoom(ctx context.Context, thorough bool) error {
	err := (*records.Index)(x).CheckRoom(ctx)
	if err == nil && thorough && (*records.Index)(x).AtQuota(ctx) {
		return ErrFull
	}
	return err
}

// Inspect returns nil for an index in etcd.
func (x *Index) Inspect(ctx context.Context) (*Server, error) {
	return (*records.Index)(x).Inspect(ctx)
}
