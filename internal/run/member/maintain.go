package member

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/client/pkg/v3/types"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

const (
	guardEvery   = 250 * time.Millisecond
	nudgeSeconds = 5
	// defragmentEvery is how often the leader asks whether any member should defragment.
	defragmentEvery = 30 * time.Second
	callTimeout     = 10 * time.Second
	// defragmentTimeout allows for the largest file on a slow disk.
	defragmentTimeout = 15 * time.Minute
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
	quota := quotaFor(volume, m.sizeAtStart)
	m.quota.Store(quota)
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

// worthDefragmenting reports whether over half of a file is waste, or it is near the quota. A member
// pauses while it defragments, so it does so only for a real gain.
func worthDefragmenting(size, used, quota int64) bool {
	waste := size - used
	return waste >= min(128<<20, quota/32) && (waste > used || size > quota-quota/25)
}

// defragment has the leader give back the space that compaction frees: one member at a time, itself last,
// and none while another does not answer. It takes no lock in the index, since a full index takes no write.
func (m *Member) defragment(ctx context.Context) error {
	if !m.leads() {
		return nil
	}
	var endpoints []string
	for _, peer := range m.etcd.Server.Cluster().Members() {
		if peer.ID != m.etcd.Server.MemberID() && len(peer.ClientURLs) > 0 {
			endpoints = append(endpoints, peer.ClientURLs[0])
		}
	}
	endpoints = append(endpoints, m.ownURL)
	client, err := clientv3.New(clientv3.Config{Endpoints: endpoints, TLS: m.tls, Logger: zap.NewNop(), DialOptions: []grpc.DialOption{grpc.WithNoProxy()}})
	if err != nil {
		return err
	}
	defer client.Close()
	var wasteful []string
	var silent error
	for _, endpoint := range endpoints {
		limited, cancel := context.WithTimeout(ctx, callTimeout)
		status, err := client.Status(limited, endpoint)
		if cancel(); err != nil {
			silent = fmt.Errorf("the member at %s does not answer, so no other may pause to defragment", endpoint)
		} else if worthDefragmenting(status.DbSize, status.DbSizeInUse, m.quota.Load()) {
			wasteful = append(wasteful, endpoint)
		}
	}
	// At the quota there are no writes to lose.
	if len(wasteful) > 0 && silent != nil && len(m.etcd.Server.Alarms()) == 0 {
		return silent
	}
	for _, endpoint := range wasteful {
		if !m.leads() {
			return nil
		}
		limited, cancel := context.WithTimeout(ctx, defragmentTimeout)
		_, err := client.Defragment(limited, endpoint)
		if cancel(); err != nil {
			return fmt.Errorf("defragmenting the member at %s: %w", endpoint, err)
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
		gauge("kofn_index_quota_bytes", "Size of that file at which all writes stop. Clients are refused once 90% of it is in use.", m.quota.Load),
	}
}
