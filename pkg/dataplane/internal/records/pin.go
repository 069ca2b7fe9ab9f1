package records

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

type pin struct {
	Version  Version `cbor:"1,keyasint"`
	Revision int64   `cbor:"2,keyasint"`
}

// Pin keeps the data that a version had at a revision from being collected,
// until unpin succeeds or the session ends.
func (x *Index) Pin(ctx context.Context, s *Session, version Version, revision int64) (unpin func(context.Context) error, err error) {
	key := x.keys.pins() + NewVersion().String()
	unpin = func(ctx context.Context) error { return x.write(ctx, engine.Delete(key)) }
	// A read that ends just now must not leave a pin that nobody knows of.
	if err := x.write(context.WithoutCancel(ctx), engine.PutLeased(key, encode(&pin{Version: version, Revision: revision}), s.lease)); err != nil {
		return nil, err
	}
	return unpin, nil
}

// Pinned returns a test of whether a read that is pinned now may need some garbage.
func (x *Index) Pinned(ctx context.Context) (func(*Garbage) bool, error) {
	oldest, migrated := map[Version]int64{}, x.migrated()
	err := walk(ctx, x.cursor(x.keys.pins()), decodeAt[pin], func(p *pin) error {
		if known, ok := oldest[p.Version]; !ok || p.Revision < known {
			oldest[p.Version] = p.Revision
		}
		return nil
	})
	if err == nil {
		err = x.settle(ctx)
	}
	if err == nil && migrated != x.migrated() { // As in Sessions.
		return x.Pinned(ctx)
	}
	return func(g *Garbage) bool {
		revision, ok := oldest[g.Version]
		return ok && revision < g.Revision
	}, err
}
