package role

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3"
	"github.com/kofn-io/kofn/pkg/units"
)

// Gateway serves S3. As a sidecar it is the same role, listening on localhost.
type Gateway struct {
	Common
	Index            IndexAccess
	CredentialsDir   string
	DeclaredKeysOnly bool
	Memory           int64
	MaxRequests      int
	Domains          []string
	S3TLSDir         string
}

// NewGateway returns a gateway with its default settings.
func NewGateway() *Gateway {
	return &Gateway{Common: Common{Listen: ":9000", Admin: defaultAdmin}, Memory: 256 << 20, MaxRequests: 1024}
}

// Command implements Role.
func (*Gateway) Command() string { return "gateway" }

// AddFlags implements Role.
func (g *Gateway) AddFlags(flags *pflag.FlagSet) {
	g.addFlags(flags, "`address` for S3")
	g.Index.addFlags(flags)
	flags.StringVar(&g.CredentialsDir, "credentials-dir", g.CredentialsDir, "`directory` of access keys, read again every few seconds (default: $"+AccessKeyVariable+" and $"+SecretKeyVariable+")")
	flags.BoolVar(&g.DeclaredKeysOnly, "declared-keys-only", g.DeclaredKeysOnly, "take no key but those of CodedAccessKeys")
	g.AddS3Flags(flags)
}

// AddS3Flags binds the settings that kofn dev passes on to its gateway.
func (g *Gateway) AddS3Flags(flags *pflag.FlagSet) {
	flags.Var(exactSize{(*units.Size)(&g.Memory)}, "memory", "budget for the objects in transit")
	flags.IntVar(&g.MaxRequests, "max-requests", g.MaxRequests, "requests in flight, beyond which the answer is 503 SlowDown")
	flags.StringSliceVar(&g.Domains, "domain", g.Domains, "`name` under which BUCKET.name addresses a bucket")
	flags.StringVar(&g.S3TLSDir, "s3-tls-dir", g.S3TLSDir, "`directory` with tls.crt and tls.key, to serve S3 over HTTPS")
}

// exactSize prints without rounding, so that Args gives the value back.
type exactSize struct{ *units.Size }

func (s exactSize) String() string {
	if *s.Size%(1<<20) == 0 {
		return strconv.FormatInt(int64(*s.Size>>20), 10) + "Mi"
	}
	return strconv.FormatInt(int64(*s.Size), 10)
}

const (
	minMemory = 16 << 20
	// shutdownTime is how long requests may run on once the gateway has been told to stop.
	shutdownTime = 20 * time.Second
)

func (g *Gateway) run(ctx context.Context, p *process) error {
	if g.Memory < minMemory || g.MaxRequests < 1 {
		return errors.New("--memory must be at least 16Mi, and --max-requests at least 1")
	}
	keys, err := g.keys(p)
	if err != nil {
		return err
	}
	x, config, err := g.dial(g.Index)
	if err != nil {
		return err
	}
	defer x.Close()
	store := object.NewStore(object.Options{Index: x, TLS: config, Memory: g.Memory, Logger: p.log, Metrics: p.registry})
	defer store.Close()
	server := s3.NewServer(s3.Config{Store: store, Keys: keys, Domains: g.Domains, MaxRequests: g.MaxRequests, Logger: p.log, Metrics: p.registry})
	listener, err := g.listenS3(ctx, p)
	if err != nil {
		return err
	}
	p.listening(listener.Addr().String(), func() error {
		if store.Revision() == 0 {
			return errors.New("the index has no configuration yet")
		}
		return ctx.Err()
	})
	return serve(ctx, server, listener)
}

func (g *Gateway) listenS3(ctx context.Context, p *process) (net.Listener, error) {
	if g.S3TLSDir == "" {
		return listen(ctx, "--listen", g.Listen)
	}
	certificate, err := reloading(p.log, func() (tls.Certificate, error) {
		return tls.LoadX509KeyPair(filepath.Join(g.S3TLSDir, pki.CertFile), filepath.Join(g.S3TLSDir, pki.KeyFile))
	})
	if err != nil {
		return nil, fmt.Errorf("--s3-tls-dir: %w", err)
	}
	listener, err := listen(ctx, "--listen", g.Listen)
	if err != nil {
		return nil, err
	}
	return tls.NewListener(listener, &tls.Config{
		MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return new(certificate()), nil },
	}), nil
}

func serve(ctx context.Context, server *http.Server, listener net.Listener) error {
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTime)
	defer cancel()
	if server.Shutdown(patience) != nil {
		return server.Close()
	}
	return nil
}
