// Package role is the processes of a store: chunk node, index member, gateway and
// mover. Each is a struct that is its own command line, so a pod, a child of
// kofn dev and a goroutine of kofn dev all run the same code.
//
// Every role serves /healthz, /readyz and /metrics, in plain HTTP, on its admin address.
package role

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http/pprof"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/run/pki"
)

// A Role is one kind of process, with its settings.
type Role interface {
	// Command returns the role's subcommand.
	Command() string
	// AddFlags binds the settings to flags, whose defaults are their present values.
	AddFlags(*pflag.FlagSet)
	// Base returns the settings that all roles have.
	Base() *Common
	run(context.Context, *process) error
}

// Common holds the settings that all roles have.
type Common struct {
	// Listen is unused by the mover, which serves nothing but its admin address.
	Listen, Admin string
	TLSDir        string
	Plaintext     bool
	Profiling     bool
}

// Base implements Role.
func (c *Common) Base() *Common { return c }

func (c *Common) addFlags(flags *pflag.FlagSet, listenUsage string) {
	if listenUsage != "" {
		flags.StringVar(&c.Listen, "listen", c.Listen, listenUsage)
	}
	flags.StringVar(&c.Admin, "admin", c.Admin, "`address` for /healthz, /readyz and /metrics")
	addTLSFlags(flags, &c.TLSDir, &c.Plaintext)
	flags.BoolVar(&c.Profiling, "profiling", c.Profiling, "serve Go's profiles under /debug/pprof/ on the admin address")
}

func addTLSFlags(flags *pflag.FlagSet, dir *string, plaintext *bool) {
	flags.StringVar(dir, "tls-dir", *dir, "`directory` with the store's ca.crt, tls.crt and tls.key")
	flags.BoolVar(plaintext, "plaintext", *plaintext, "use no TLS between roles, so that anyone who can reach one can read and delete data")
}

var errTLSChoice = errors.New("give either --tls-dir or --plaintext")

// loadTLS returns nil for plain text, which must be asked for.
func loadTLS(dir string, plaintext bool, load func(string) (*tls.Config, error)) (*tls.Config, error) {
	if plaintext != (dir == "") {
		return nil, errTLSChoice
	}
	if plaintext {
		return nil, nil
	}
	return load(dir)
}

func (c *Common) serverTLS() (*tls.Config, error) {
	return loadTLS(c.TLSDir, c.Plaintext, pki.ServerConfig)
}

// Args returns the command line that runs the role as it is set.
func Args(r Role) []string {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	r.AddFlags(flags)
	args := []string{r.Command()}
	flags.VisitAll(func(f *pflag.Flag) {
		values := []string{f.Value.String()}
		if list, ok := f.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			args = append(args, "--"+f.Name+"="+value)
		}
	})
	return args
}

// Addresses are where a running role listens.
type Addresses struct {
	Listen string `json:"listen,omitempty"`
	Admin  string `json:"admin"`
}

// A process is what a running role is given.
type process struct {
	log      *slog.Logger
	registry *prometheus.Registry
	// listening is called once. ready says why the role cannot serve, or returns nil.
	listening func(address string, ready func() error)
}

// Run runs a role until ctx ends. It calls started once the role listens.
// shared holds the metrics of the process as a whole, and may be nil.
func Run(ctx context.Context, r Role, log *slog.Logger, shared prometheus.Gatherer, started func(Addresses)) error {
	listener, err := listen(ctx, "--admin", r.Base().Admin)
	if err != nil {
		return err
	}
	var check atomic.Pointer[func() error]
	p := &process{log: log, registry: prometheus.NewRegistry(), listening: func(address string, ready func() error) {
		check.Store(&ready)
		started(Addresses{Listen: address, Admin: listener.Addr().String()})
	}}
	metrics := prometheus.Gatherers{p.registry}
	if shared != nil {
		metrics = append(metrics, shared)
	}
	mux := AdminMux(metrics, func() error {
		if ready := check.Load(); ready != nil {
			return (*ready)()
		}
		return errors.New("starting")
	})
	if r.Base().Profiling {
		mux.HandleFunc("GET /debug/pprof/", pprof.Index)
		mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	}
	defer ServeAdmin(listener, mux)()
	if err := r.run(ctx, p); ctx.Err() == nil || !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	return listener, nil
}
