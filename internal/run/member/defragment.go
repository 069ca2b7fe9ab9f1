package member

import (
	"context"
	"fmt"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
)

const (
	// defragmentEvery is how often the leader asks whether any member should defragment.
	defragmentEvery = 30 * time.Second
	// defragmentTimeout allows for the largest file on a slow disk.
	defragmentTimeout = 15 * time.Minute
	// defragmentRest is how long a member that has failed to defragment is passed over.
	defragmentRest = 10 * time.Minute
)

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
	m.defragmenting.Lock()
	defer m.defragmenting.Unlock()
	volume, err := m.volumeSize() // The members' volumes are of one size.
	if err != nil {
		return err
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
	var silent, cramped error
	for _, endpoint := range endpoints {
		limited, cancel := context.WithTimeout(ctx, callTimeout)
		status, err := client.Status(limited, endpoint)
		switch cancel(); {
		case err != nil:
			silent = fmt.Errorf("the member at %s does not answer, so no other may pause to defragment", endpoint)
		case !worthDefragmenting(status.DbSize, status.DbSizeInUse, m.quota.load()), time.Since(m.failedAt[endpoint]) < defragmentRest:
		case status.DbSize+status.DbSizeInUse > volume/10*9: // A full volume would stop its log, and so the member.
			cramped = fmt.Errorf("the member at %s has no room for the copy that defragmenting makes: expand its volume", endpoint)
		default:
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
			m.failedAt[endpoint] = time.Now() // It may still be paused, so the others wait for the next round.
			return fmt.Errorf("defragmenting the member at %s: %w", endpoint, err)
		}
	}
	return cramped
}
