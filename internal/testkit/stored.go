package testkit

import (
	"context"
	"fmt"

	"github.com/fxamacker/cbor/v2"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// Stored is how an object that was written in one piece is stored.
type Stored struct {
	// Key begins with the bucket.
	Key     string   `cbor:"-"`
	Version [16]byte `cbor:"1,keyasint"`
	Size    int64    `cbor:"3,keyasint"`
	Extent  struct {
		N     int   `cbor:"3,keyasint"`
		K     int   `cbor:"4,keyasint"`
		Nodes []int `cbor:"6,keyasint"`
	} `cbor:"7,keyasint"`
}

// StoredObjects reads the records of a store's objects straight from its etcd.
func StoredObjects(ctx context.Context, etcd clientv3.KV, prefix string) ([]Stored, error) {
	prefix += "o/"
	found, err := etcd.Get(ctx, prefix, clientv3.WithPrefix())
	if err != nil {
		return nil, err
	}
	objects := make([]Stored, len(found.Kvs))
	for i, kv := range found.Kvs {
		if err := cbor.Unmarshal(kv.Value[1:], &objects[i]); err != nil { // The first byte is the format.
			return nil, fmt.Errorf("%s: %w", kv.Key, err)
		}
		objects[i].Key = string(kv.Key[len(prefix):])
	}
	return objects, nil
}
