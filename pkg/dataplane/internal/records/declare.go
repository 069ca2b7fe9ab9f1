package records

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
)

// A Declaration is what the store's owner has fixed of a bucket. S3 clients cannot change that, nor delete the bucket.
type Declaration struct {
	// By names the declaration, for messages.
	By string `cbor:"1,keyasint"`
	// Versioning is Unversioned if it is not fixed.
	Versioning     Versioning `cbor:"2,keyasint,omitempty"`
	FixesLifecycle bool       `cbor:"3,keyasint,omitempty"`
	FixesCORS      bool       `cbor:"4,keyasint,omitempty"`
	// PublicRead lets anyone read any object, and NoPublic blocks all public access.
	PublicRead bool `cbor:"5,keyasint,omitempty"`
	NoPublic   bool `cbor:"6,keyasint,omitempty"`
	// Quota has a zero for no bound.
	Quota Usage `cbor:"7,keyasint,omitzero"`
	// Purge has the movers delete all that the bucket holds, and then the bucket.
	Purge bool `cbor:"8,keyasint,omitempty"`
}

// A DeclaredBucket is a declaration, with the rules that it fixes.
type DeclaredBucket struct {
	Declaration
	Lifecycle []lifecycle.Rule
	CORS      []CORSRule
	// ID is from a BucketState. A purge is for that bucket alone, and not for a later one of its name.
	ID string
}

func (d *DeclaredBucket) applyTo(s *Settings) error {
	if d.Purge && d.ID != s.Of.String() {
		return ErrNoBucket
	}
	// Rules that a declaration has ceased to state must not go on deleting.
	if d.FixesLifecycle || s.Declared.FixesLifecycle {
		s.Lifecycle = lifecycle.Rules{List: d.Lifecycle}
	}
	if d.FixesCORS || s.Declared.FixesCORS {
		s.CORS = d.CORS
	}
	s.Declared, s.Versioning = d.Declaration, d.Versioning
	return nil
}

// A BucketState is the outcome of a bucket's declaration. Err is ErrNoBucket once a purge is over.
type BucketState struct {
	// ID tells the bucket from any other that has had its name.
	ID string
	// Blocked says that a public access block overrides PublicRead.
	Blocked bool
	// Counted is false while Usage is not known.
	Counted bool
	Usage   Usage
	Err     error
}

// PublicRead reports whether the bucket's declaration lets anyone read its objects, and no block overrides it.
func (s *Settings) PublicRead() bool {
	return s.Declared.PublicRead && !s.NoPublic && (s.Block == nil || !s.Block.RestrictPolicy)
}

func (s *Settings) state() BucketState {
	return BucketState{ID: s.Of.String(), Blocked: s.Declared.PublicRead && !s.PublicRead()}
}

var errRecovering = errors.New("the index is being recovered")

// DeclareBuckets makes or adopts some buckets, by name, and gives up all others. It writes only what differs.
func (x *Index) DeclareBuckets(ctx context.Context, declared map[string]DeclaredBucket) (map[string]BucketState, error) {
	states, settled := map[string]BucketState{}, map[string]bool{}
	var released []string
	if err := new(Damage).Absorb(x.AllSettings(ctx, func(s *Settings) error {
		if d, ok := declared[s.Bucket]; ok {
			before := encode(s)
			settled[s.Bucket] = d.applyTo(s) == nil && encode(s) == before
			states[s.Bucket] = s.state()
		} else if s.Declared.By != "" {
			released = append(released, s.Bucket)
		}
		return nil
	})); err != nil {
		return nil, err
	}
	for _, name := range released {
		if err := x.EditSettings(ctx, name, new(DeclaredBucket).applyTo); err != nil && !errors.Is(err, ErrNoBucket) {
			return nil, fmt.Errorf("giving up bucket %s: %w", name, err)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if !settled[name] {
			states[name] = x.declareBucket(ctx, name, declared[name])
		}
	}
	if len(declared) == 0 {
		return states, nil
	}
	return states, x.cursor(x.keys.usage()).each(ctx, func(e engine.Entry) error {
		name := e.Key[len(x.keys.usage()):]
		if usage, err := decode[Usage](e.Value); err == nil && settled[name] {
			state := states[name]
			state.Counted, state.Usage = true, *usage
			states[name] = state
		}
		return nil
	})
}

func (x *Index) declareBucket(ctx context.Context, name string, d DeclaredBucket) (state BucketState) {
	config, err := x.Config(ctx)
	if err == nil && config.Hold != nil && config.Hold.Unfinished { // The bucket may be about to come back, with its history.
		err = errRecovering
	}
	if err == nil && !d.Purge {
		err = x.CreateBucket(ctx, name)
	}
	if err == nil || errors.Is(err, ErrBucketExists) {
		err = x.EditSettings(ctx, name, func(s *Settings) error {
			err := d.applyTo(s)
			state = s.state()
			return err
		})
	}
	state.Err = err
	return state
}
