package member

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.etcd.io/etcd/api/v3/etcdserverpb"
)

const (
	maintainEvery = 5 * time.Minute
	// A member pauses while it defragments, so it does so only for a real gain.
	minWaste = 128 << 20
)

// maintain gives back the space that compaction frees. Members wake at random
// times, so that they seldom pause together.
func (m *Member) maintain(ctx context.Context, log *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(maintainEvery/2 + rand.N(maintainEvery)):
		}
		if err := m.tidy(ctx, minWaste); err != nil && ctx.Err() == nil {
			log.Warn("cannot tidy the index", "error", err)
		}
	}
}

// tidy defragments if over half of the file is waste, or if the file is near the
// quota, and then lifts this member's out-of-space alarm if there is room.
func (m *Member) tidy(ctx context.Context, minWaste int64) error {
	server := m.etcd.Server
	const nearlyFull = quota / 10 * 9
	size, used := server.Backend().Size(), server.Backend().SizeInUse()
	if waste := size - used; waste >= minWaste && (waste > used || size > nearlyFull) {
		if err := server.Defragment(); err != nil {
			return err
		}
	}
	for _, alarm := range server.Alarms() {
		if alarm.Alarm == etcdserverpb.AlarmType_NOSPACE && alarm.MemberID == uint64(server.MemberID()) && server.Backend().Size() < nearlyFull {
			_, err := server.Alarm(ctx, &etcdserverpb.AlarmRequest{Action: etcdserverpb.AlarmRequest_DEACTIVATE, MemberID: alarm.MemberID, Alarm: alarm.Alarm})
			return err
		}
	}
	return nil
}

// Collectors returns the gauges from which the index's fullness follows.
func (m *Member) Collectors() []prometheus.Collector {
	gauge := func(name, help string, value func() int64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	return []prometheus.Collector{
		gauge("kofn_index_size_bytes", "Size of this member's database file.", func() int64 { return m.etcd.Server.Backend().Size() }),
		gauge("kofn_index_used_bytes", "How much of that file is in use.", func() int64 { return m.etcd.Server.Backend().SizeInUse() }),
		gauge("kofn_index_quota_bytes", "Size of that file at which writes stop.", func() int64 { return quota }),
	}
}
