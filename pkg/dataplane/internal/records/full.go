package records

import (
	"context"
	"slices"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
)

// At its quota etcd takes no write at all, and repair stops with the rest. So whoever runs it sets
// a key somewhat earlier. While that exists, clients can add nothing, and all else goes on.

// FullKey is that key, after the store's prefix.
const FullKey = "full"

// CheckRoom returns ErrFull while clients must add nothing.
func (x *Index) CheckRoom(ctx context.Context) error {
	found, _, err := x.lookup(ctx, x.keys.full())
	if err == nil && found[0] != nil {
		return ErrFull
	}
	return err
}

// AtQuota reports whether etcd itself refuses all writes. It is false if etcd does not say.
func (x *Index) AtQuota(ctx context.Context) bool {
	r, err := x.client.AlarmList(ctx)
	return err == nil && slices.ContainsFunc(r.Alarms, func(a *etcdserverpb.AlarmMember) bool { return a.Alarm == etcdserverpb.AlarmType_NOSPACE })
}
