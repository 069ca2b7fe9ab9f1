package index

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type (
	// A Bucket is what a store's owner fixes of one: who it is declared By, its Versioning, Lifecycle, CORS and Quota, and whether it is public.
	Bucket = records.DeclaredBucket
	// A BucketState has a declared bucket's Usage, or the Err that kept it from being as declared.
	BucketState = records.BucketState
	// A LifecycleRule is a filter, and the steps that Current and Noncurrent versions take.
	LifecycleRule = lifecycle.Rule
	// A LifecycleStep falls due after some Days, and either has a version Expire or gives it another Class.
	LifecycleStep = lifecycle.Step
	// A CORSRule lets pages of some Origins use some Methods.
	CORSRule = records.CORSRule
	// An AccessKey has a Name, a Secret and Grants.
	AccessKey = records.AccessKey
	// A Grant gives some Access to a Prefix of a Bucket.
	Grant = records.Grant
)

// The states of a bucket's Versioning, and the levels of a grant's Access.
const (
	VersioningEnabled   = records.VersioningEnabled
	VersioningSuspended = records.VersioningSuspended

	Read      = records.Read
	ReadWrite = records.ReadWrite
	Manage    = records.Manage
)

// ErrNoBucket is the state of a bucket that has been purged.
var ErrNoBucket = records.ErrNoBucket

// DeclareBuckets makes or adopts some buckets, by name. One that was declared before and is not now keeps its objects
// and its versioning, and loses the rest of what was declared.
func (x *Index) DeclareBuckets(ctx context.Context, buckets map[string]Bucket) (map[string]BucketState, error) {
	return (*records.Index)(x).DeclareBuckets(ctx, buckets)
}

// DeclareKeys makes some access keys, by ID, the only ones in the index. One with no secret keeps that which it has.
func (x *Index) DeclareKeys(ctx context.Context, keys map[string]AccessKey) error {
	return (*records.Index)(x).DeclareKeys(ctx, keys)
}
