package records

import (
	"cmp"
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

// Access is how much a grant allows. Each level includes those below it.
type Access uint8

// Manage adds the bucket's settings, and its creation and deletion.
const (
	Read Access = iota + 1
	ReadWrite
	Manage
)

// A Grant gives access to the keys with a prefix in a bucket, or in any if that is "*".
type Grant struct {
	Bucket string `cbor:"1,keyasint"`
	Prefix string `cbor:"2,keyasint,omitempty"`
	Access Access `cbor:"3,keyasint"`
}

// An AccessKey is a key pair that may do only what it is granted. No backup has it.
type AccessKey struct {
	// Name is what bucket policies call it.
	Name   string  `cbor:"1,keyasint"`
	Secret string  `cbor:"2,keyasint"`
	Grants []Grant `cbor:"3,keyasint,omitempty"`
	// Expires is in milliseconds since 1970, or 0 for never.
	Expires int64 `cbor:"4,keyasint,omitempty"`
}

// ErrNoAccessKey means that no such key is declared.
var ErrNoAccessKey = errors.New("no such access key")

// AccessKey returns the key with an ID, even if it has expired.
func (x *Index) AccessKey(ctx context.Context, id string) (*AccessKey, error) {
	found, _, err := x.lookup(ctx, x.keys.accessKeys()+id)
	if err != nil || !found[0].Exists() {
		return nil, cmp.Or(err, ErrNoAccessKey)
	}
	return decode[AccessKey](found[0].Value) // Its error must not show the ID.
}

// DeclareKeys makes some access keys, by ID, the only ones. One with no secret keeps that which it has under the
// same name, or else is left out. It revokes first, since a full index takes deletions.
func (x *Index) DeclareKeys(ctx context.Context, declared map[string]AccessKey) error {
	wanted := maps.Clone(declared)
	var revoked, put []engine.Op
	if err := x.cursor(x.keys.accessKeys()).each(ctx, func(e engine.Entry) error {
		id := e.Key[len(x.keys.accessKeys()):]
		key, ok := wanted[id]
		if old, err := decode[AccessKey](e.Value); ok && err == nil && key.Secret == "" && old.Name == key.Name {
			key.Secret = old.Secret
			wanted[id] = key
		}
		if key.Secret == "" {
			revoked = append(revoked, engine.Delete(e.Key))
		} else if encode(&key) == string(e.Value) {
			delete(wanted, id)
		}
		return nil
	}); err != nil {
		return err
	}
	for id, key := range wanted {
		if key.Secret != "" {
			put = append(put, engine.Put(x.keys.accessKeys()+id, encode(&key)))
		}
	}
	const fit = maxOps / 10 // A key with the most grants takes about 70 KB.
	for _, ops := range slices.AppendSeq(slices.Collect(slices.Chunk(revoked, maxOps)), slices.Chunk(put, fit)) {
		if err := x.write(ctx, ops...); err != nil {
			return err
		}
	}
	return nil
}
