// Package member runs one member of a store's index: an embedded etcd that
// keeps within its volume, compacts and defragments itself, and rejoins its peers if its volume is lost.
//
// A member never starts afresh while a peer may remember it, because a raft
// member that forgets its votes can lose committed writes.
package member

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/transport"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/pkg/v3/featuregate"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3client"
	"go.etcd.io/etcd/server/v3/features"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/internal/run/pki"
)

// Config describes a member. Addresses are host:port.
type Config struct {
	Dir, Name          string
	Listen, PeerListen string
	// Advertise is where clients reach this member. Empty means Listen.
	Advertise string
	// Peers has the peer address of each member, this one too, by name. Empty means that it is alone.
	Peers map[string]string
	// TLSDir is empty for no TLS.
	TLSDir string
	// Quiet drops etcd's own log.
	Quiet  bool
	Logger *slog.Logger

	// volumeSize stands in for the file system in tests.
	volumeSize func() (int64, error)
	// noSync is for tests that do not crash.
	noSync bool
}

// A Member is a running etcd.
type Member struct {
	etcd *embed.Etcd
	// local calls this member in its own process. ownURL and tls are for calling it and its peers over the network.
	local  *clientv3.Client
	ownURL string
	tls    *tls.Config

	volumeSize func() (int64, error)
	quota      quota
	nudged     atomic.Int64 // when markFull last renewed its mark, in Unix seconds

	defragmenting sync.Mutex
	// failedAt has when each member, by URL, last failed to defragment.
	failedAt map[string]time.Time

	stop       context.CancelFunc
	background sync.WaitGroup
}

// Start returns when the member listens. It has no quorum until Ready says so.
func Start(ctx context.Context, c Config) (*Member, error) {
	if len(c.Peers) == 0 {
		c.Peers = map[string]string{c.Name: "127.0.0.1:0"} // A lone member never dials it.
	}
	if c.Peers[c.Name] == "" {
		return nil, fmt.Errorf("the index member %q is not among its peers", c.Name)
	}
	// etcd would send its peers' traffic through a proxy that the environment names, and has no setting against that.
	if err := errors.Join(os.Setenv("NO_PROXY", "*"), os.MkdirAll(c.Dir, 0o700)); err != nil {
		return nil, err
	}
	m := &Member{volumeSize: c.volumeSize, failedAt: map[string]time.Time{}}
	if m.volumeSize == nil {
		m.volumeSize = func() (int64, error) { return volumeSize(c.Dir) }
	}
	volume, err := m.volumeSize()
	if err != nil {
		return nil, err
	}
	if m.tls, _, err = c.tlsConfigs(); err != nil {
		return nil, err
	}
	config := c.etcdConfig()
	fitLog(config, volume)
	// This has clients send a member no calls while it defragments.
	if err := config.ServerFeatureGate.(featuregate.MutableFeatureGate).Set(string(features.StopGRPCServiceOnDefrag) + "=true"); err != nil {
		return nil, err
	}
	if len(c.Peers) > 1 && !wal.Exist(datadir.ToWALDir(c.Dir)) {
		if config.ClusterState, err = c.join(ctx); err != nil {
			return nil, err
		}
	}
	if m.etcd, err = embed.StartEtcd(config); err != nil {
		return nil, fmt.Errorf("starting the index in %s: %w", c.Dir, err)
	}
	m.quota.update(volume, m.etcd.Server.Backend())
	m.local, m.ownURL = v3client.New(m.etcd.Server), new(c.url(dialable(m.Address()))).String()
	ctx, m.stop = context.WithCancel(context.WithoutCancel(ctx))
	m.background.Go(func() { m.repeat(ctx, c.Logger, guardEvery, m.guard) })
	m.background.Go(func() { m.repeat(ctx, c.Logger, defragmentEvery, m.defragment) })
	return m, nil
}

func (c Config) url(address string) url.URL {
	if c.TLSDir == "" {
		return url.URL{Scheme: "http", Host: address}
	}
	return url.URL{Scheme: "https", Host: address}
}

func (c Config) peerURL(name string) string { return new(c.url(c.Peers[name])).String() }

func (c Config) etcdConfig() *embed.Config {
	config := embed.NewConfig()
	config.Name, config.Dir, config.InitialClusterToken = c.Name, c.Dir, "kofn"
	config.ListenClientUrls, config.ListenPeerUrls = []url.URL{c.url(bindable(c.Listen))}, []url.URL{c.url(bindable(c.PeerListen))}
	config.AdvertiseClientUrls, config.AdvertisePeerUrls = config.ListenClientUrls, []url.URL{c.url(c.Peers[c.Name])}
	if c.Advertise != "" {
		config.AdvertiseClientUrls = []url.URL{c.url(c.Advertise)}
	}
	config.InitialCluster = ""
	for name := range c.Peers {
		config.InitialCluster += "," + name + "=" + c.peerURL(name)
	}
	config.InitialCluster = config.InitialCluster[1:]
	config.QuotaBackendBytes, config.EnableGRPCGateway, config.UnsafeNoFsync = maxQuota, false, c.noSync
	// Only a backup reads one revision for long, and it fails if copying the records outlasts this.
	config.AutoCompactionMode, config.AutoCompactionRetention = embed.CompactorModePeriodic, "2m"
	config.LogLevel, config.WarningApplyDuration, config.WarningUnaryRequestDuration = "warn", time.Second, time.Second
	if c.Quiet {
		config.ZapLoggerBuilder = embed.NewZapLoggerBuilder(zap.NewNop())
	}
	if c.TLSDir != "" {
		config.ClientTLSInfo = transport.TLSInfo{
			CertFile: filepath.Join(c.TLSDir, pki.CertFile), KeyFile: filepath.Join(c.TLSDir, pki.KeyFile),
			TrustedCAFile: filepath.Join(c.TLSDir, pki.CACertFile), ClientCertAuth: true,
		}
		// The store's own authority vouches for a peer. Its address changes with its pod.
		config.PeerTLSInfo = config.ClientTLSInfo
		config.PeerTLSInfo.SkipClientSANVerify, config.PeerTLSInfo.ServerName = true, pki.ServerName
		config.TlsMinVersion = "TLS1.3"
	}
	return config
}

// bindable spells out ":port", which etcd refuses.
func bindable(address string) string {
	if address != "" && address[0] == ':' {
		return "0.0.0.0" + address
	}
	return address
}

// dialable turns a listener on all addresses into one on loopback.
func dialable(address string) string {
	if at, err := netip.ParseAddrPort(address); err == nil && at.Addr().IsUnspecified() {
		return fmt.Sprint("127.0.0.1:", at.Port())
	}
	return address
}

func (c Config) tlsConfigs() (client, server *tls.Config, err error) {
	if c.TLSDir == "" {
		return nil, nil, nil
	}
	if client, err = pki.ClientConfig(c.TLSDir); err == nil {
		server, err = pki.ServerConfig(c.TLSDir)
	}
	return client, server, err
}

// Address returns where the member listens for clients.
func (m *Member) Address() string { return m.etcd.Clients[0].Addr().String() }

// Ready returns nil while the member is part of a quorum.
func (m *Member) Ready() error {
	select {
	case <-m.etcd.Server.ReadyNotify():
		if m.etcd.Server.Leader() != 0 {
			return nil
		}
	default:
	}
	return errors.New("the index has no leader")
}

// Wait returns nil when ctx ends, or an error if the member stops first.
func (m *Member) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-m.etcd.Err():
		return fmt.Errorf("the index member failed: %w", err)
	case <-m.etcd.Server.StopNotify():
		return errors.New("the index member stopped")
	}
}

// Close stops the member, and hands over its leadership first.
func (m *Member) Close() {
	m.stop()
	m.background.Wait()
	_ = m.local.Close() // It has no connection.
	m.etcd.Close()
}
