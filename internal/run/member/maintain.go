package member

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/client/pkg/v3/types"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

const (
	guardEvery   = 250 * time.Millisecond
	nudgeSeconds = 5
	callTimeout  = 10 * time.Second
)

// repeat calls step until ctx ends, while the member is part of a quorum, and logs an error when it differs from the last.
func (m *Member) repeat(ctx context.Context, log *slog.Logger, every time.Duration, step func(context.Context) error) {
	var last string
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(every):
		}
		if m.Ready() != nil {
			continue
		}
		if err := step(ctx); err == nil {
			last = ""
		} else if ctx.Err() == nil && err.Error() != last {
			last = err.Error()
			log.Warn("cannot maintain the index", "error", err)
		}
	}
}

func (m *Member) leads() bool { return m.etcd.Server.Leader() == m.etcd.Server.MemberID() }

// guard keeps the index within its volume, which may have grown since the member started. etcd's
// own quota cannot change while it runs, so the member raises etcd's alarm itself.
func (m *Member) guard(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	volume, err := m.volumeSize()
	if err != nil {
		return err
	}
	quota := m.quota.update(volume, m.etcd.Server.Backend())
	err = m.reconcileAlarms(ctx, quota)
	if m.leads() && len(m.etcd.Server.Alarms()) == 0 {
		err = errors.Join(err, m.markFull(ctx, quota))
	}
	return err
}

// reconcileAlarms raises or lifts this member's out-of-space alarm, and lifts that of any member that has left, which etcd never does.
func (m *Member) reconcileAlarms(ctx context.Context, quota int64) (err error) {
	server := m.etcd.Server
	own, size := uint64(server.MemberID()), server.Backend().Size()
	set := func(member uint64, action etcdserverpb.AlarmRequest_AlarmAction) {
		_, failure := server.Alarm(ctx, &etcdserverpb.AlarmRequest{Action: action, MemberID: member, Alarm: etcdserverpb.AlarmType_NOSPACE})
		err = errors.Join(err, failure)
	}
	var raised bool
	for _, alarm := range server.Alarms() {
		if alarm.Alarm != etcdserverpb.AlarmType_NOSPACE {
			continue
		}
		raised = raised || alarm.MemberID == own
		if alarm.MemberID == own && size < quota-quota/50 || server.Cluster().Member(types.ID(alarm.MemberID)) == nil {
			set(alarm.MemberID, etcdserverpb.AlarmRequest_DEACTIVATE)
		}
	}
	if !raised && size >= quota {
		set(own, etcdserverpb.AlarmRequest_ACTIVATE)
	}
	return err
}

// markFull refuses clients by the bytes in use, not by the file's size. etcd reuses the pages that deletions free, so that alone lets them in again.
func (m *Member) markFull(ctx context.Context, quota int64) error {
	found, err := m.local.Get(ctx, index.FullKey, clientv3.WithSerializable())
	if err != nil {
		return err
	}
	refuse, admit := softLimits(quota)
	switch used, marked := m.etcd.Server.Backend().SizeInUse(), len(found.Kvs) > 0; {
	case !marked && used >= refuse:
		_, err = m.local.Put(ctx, index.FullKey, "")
	case marked && used < admit:
		_, err = m.local.Delete(ctx, index.FullKey)
	case marked && time.Now().Unix()-m.nudged.Load() >= nudgeSeconds:
		// Freed pages are counted only after later commits, and clients make none now.
		m.nudged.Store(time.Now().Unix())
		_, err = m.local.Put(ctx, index.FullKey, "")
	}
	return err
}

// Collectors returns the gauges from which the index's fullness follows.
func (m *Member) Collectors() []prometheus.Collector {
	gauge := func(name, help string, value func() int64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	return []prometheus.Collector{
		gauge("kofn_index_size_bytes", "Size of this member's database file.", func() int64 { return m.etcd.Server.Backend().Size() }),
		gauge("kofn_index_used_bytes", "How much of that file is in use.", func() int64 { return m.etcd.Server.Backend().SizeInUse() }),
		gauge("kofn_index_quota_bytes", "Size of that file at which all writes stop. Clients are refused once 90% of it is in use.", m.quota.load),
	}
}
