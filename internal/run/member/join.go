package member

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"
)

// A peerView is one member as another's /members describes it.
type peerView struct {
	ID         uint64   `json:"id"`
	Name       string   `json:"name"`
	PeerURLs   []string `json:"peerURLs"`
	ClientURLs []string `json:"clientURLs"`
}

// join decides how a member with an empty volume starts: as a founder, or in
// place of its former self. Meanwhile it tells peers that it knows no cluster,
// so that a new index starts only when every member has said so.
func (c Config) join(ctx context.Context) (clusterState string, err error) {
	clientTLS, serverTLS, err := c.tlsConfigs()
	if err != nil {
		return "", err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.PeerListen)
	if err != nil {
		return "", err
	}
	defer listener.Close()
	if serverTLS != nil {
		listener = tls.NewListener(listener, serverTLS)
	}
	standIn := &http.Server{ReadHeaderTimeout: 5 * time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusTooEarly)
	})}
	standIn.ErrorLog = slog.NewLogLogger(c.Logger.Handler(), slog.LevelDebug) // Peers' handshakes are cut short when it closes.
	defer standIn.Close()
	go standIn.Serve(listener) //nolint:errcheck // It returns when it is closed.

	client := &http.Client{Timeout: 3 * time.Second, Transport: &http.Transport{TLSClientConfig: clientTLS, DisableKeepAlives: true}}
	for round := 0; ; round++ {
		if clusterState, err = c.tryJoin(ctx, client, clientTLS); err == nil {
			return clusterState, nil
		}
		if round%20 == 0 {
			c.Logger.Info("waiting to join the index", "reason", err)
		}
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(500 * time.Millisecond):
		}
	}
}

func (c Config) tryJoin(ctx context.Context, client *http.Client, clientTLS *tls.Config) (clusterState string, err error) {
	var silent error
	for name := range c.Peers {
		if name == c.Name {
			continue
		}
		members, err := askMembers(ctx, client, c.peerURL(name))
		if err != nil {
			silent = errors.Join(silent, err)
			continue
		}
		// A founder that has not yet run has a name and no client address.
		self := slices.IndexFunc(members, func(m peerView) bool { return slices.Contains(m.PeerURLs, c.peerURL(c.Name)) })
		if members != nil && (self < 0 || members[self].Name == "" || len(members[self].ClientURLs) > 0) {
			id, err := c.replaceSelf(ctx, members, clientTLS)
			if err == nil {
				err = c.checkExpected(ctx, client, id)
			}
			return embed.ClusterStateFlagExisting, err
		}
	}
	return embed.ClusterStateFlagNew, silent
}

// checkExpected returns nil once the peers know this member by its new ID. etcd takes the ID from whichever
// peer it asks first, and one that lags would give it none, or the removed one, which it would then keep for good.
func (c Config) checkExpected(ctx context.Context, client *http.Client, id uint64) error {
	var expecting int
	for name := range c.Peers {
		if name == c.Name {
			continue
		}
		members, _ := askMembers(ctx, client, c.peerURL(name)) // One that is silent counts for neither side.
		if slices.ContainsFunc(members, func(m peerView) bool { return m.ID == id }) {
			expecting++
		} else if members != nil {
			return fmt.Errorf("%s has not yet heard that this member is new", name)
		}
	}
	if expecting <= len(c.Peers)/2 {
		return fmt.Errorf("only %d of the other members answer", expecting)
	}
	return nil
}

// askMembers returns nil if the peer's volume is empty too.
func askMembers(ctx context.Context, client *http.Client, peer string) (members []peerView, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, peer+"/members", nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusTooEarly:
		return nil, nil
	case http.StatusOK:
		err = json.NewDecoder(response.Body).Decode(&members)
		return members, err
	default:
		return nil, fmt.Errorf("%s answered %s", peer, response.Status)
	}
}

// replaceSelf has the quorum forget this member and expect a new one at its
// address, whose ID it returns. It can be run again after failing at any step.
func (c Config) replaceSelf(ctx context.Context, members []peerView, clientTLS *tls.Config) (uint64, error) {
	self := c.peerURL(c.Name)
	var endpoints []string
	for _, m := range members {
		if !slices.Contains(m.PeerURLs, self) {
			endpoints = append(endpoints, m.ClientURLs...)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	client, err := clientv3.New(clientv3.Config{Endpoints: endpoints, TLS: clientTLS, Logger: zap.NewNop(), Context: ctx})
	if err != nil {
		return 0, err
	}
	defer client.Close()
	list, err := client.MemberList(ctx)
	if err != nil {
		return 0, fmt.Errorf("the other members have no quorum; if a second volume is lost too, restore the index from a backup: %w", err)
	}
	for _, m := range list.Members {
		if !slices.Contains(m.PeerURLs, self) {
			continue
		}
		if m.Name == "" { // It has been added, and has not yet run.
			return m.ID, nil
		}
		c.Logger.Warn("this member's volume is empty: rejoining the index as a new member", "name", c.Name)
		if _, err := client.MemberRemove(ctx, m.ID); err != nil {
			return 0, err
		}
	}
	added, err := client.MemberAdd(ctx, []string{self})
	if err != nil {
		return 0, err
	}
	return added.Member.ID, nil
}
