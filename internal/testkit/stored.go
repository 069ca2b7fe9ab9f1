package testkit

import (
	"context"
	"fmt"

	"github.com/fxamacker/cbor/v2"
	"github.com/jackc/pgx/v5"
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
		if objects[i], err = parseStored(kv.Key[len(prefix):], kv.Value); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

// StoredRows is StoredObjects for a store that has a PostgreSQL database to itself.
func StoredRows(ctx context.Context, url string) ([]Stored, error) {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	defer conn.Close(ctx)
	rows, _ := conn.Query(ctx, "SELECT substr(key, 3), value FROM kofn.entries WHERE key >= 'o/' AND key < 'o0'") // The rows have its error.
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (Stored, error) {
		var key, value []byte
		if err := row.Scan(&key, &value); err != nil {
			return Stored{}, err
		}
		return parseStored(key, value)
	})
}

func parseStored(key, value []byte) (Stored, error) {
	s := Stored{Key: string(key)}
	if err := cbor.Unmarshal(value[1:], &s); err != nil { // The first byte is the format.
		return s, fmt.Errorf("%s: %w", key, err)
	}
	return s, nil
}
