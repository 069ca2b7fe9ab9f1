package records

import "context"

// At its quota etcd takes no write at all, and repair stops with the rest. So whoever runs it sets
// a key somewhat earlier. While that exists, clients can add nothing, and all else goes on.

// FullKey is that key, after the store's prefix.
const FullKey = "full"

// CheckRoom returns ErrFull while clients must add nothing.
func (x *Index) CheckRoom(ctx context.Context) error {
	found, _, err := x.lookup(ctx, x.keys.full())
	if err == nil && found[0].Exists() {
		return ErrFull
	}
	return err
}

// AtQuota reports whether the engine itself refuses all writes. It is false if the engine does not say.
func (x *Index) AtQuota(ctx context.Context) bool { return x.engine.Full(ctx) }
