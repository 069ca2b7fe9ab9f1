package records

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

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
