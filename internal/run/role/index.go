package role

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/run/member"
)

// Index is a member of the index.
type Index struct {
	Common
	Dir, Name             string
	PeerListen, Advertise string
	Peers                 []string
	Quiet                 bool
}

// NewIndex returns a lone member with its default settings.
func NewIndex() *Index {
	return &Index{Common: Common{Listen: ":2379", Admin: defaultAdmin}, Name: "index", PeerListen: ":2380"}
}

// Command implements Role.
func (*Index) Command() string { return "index" }

// AddFlags implements Role.
func (x *Index) AddFlags(flags *pflag.FlagSet) {
	x.addFlags(flags, "`address` for clients")
	flags.StringVar(&x.Dir, "dir", x.Dir, "`directory` that holds this member's data")
	flags.StringVar(&x.Name, "name", x.Name, "this member's `name` in --peers")
	flags.StringVar(&x.PeerListen, "peer-listen", x.PeerListen, "`address` for the other members")
	flags.StringVar(&x.Advertise, "advertise", x.Advertise, "`host:port` at which clients reach this member (default: --listen)")
	flags.StringSliceVar(&x.Peers, "peers", x.Peers, "every member, as `name=host:port` (default: this one alone)")
	flags.BoolVar(&x.Quiet, "quiet", x.Quiet, "drop etcd's own log")
}

func (x *Index) run(ctx context.Context, p *process) error {
	if x.Dir == "" {
		return errors.New("--dir is required")
	}
	if _, err := x.serverTLS(); err != nil {
		return err
	}
	peers := map[string]string{}
	for _, peer := range x.Peers {
		name, address, ok := strings.Cut(peer, "=")
		if !ok {
			return fmt.Errorf("--peers: %q is not name=host:port", peer)
		}
		peers[name] = address
	}
	m, err := member.Start(ctx, member.Config{
		Dir: x.Dir, Name: x.Name, Listen: x.Listen, PeerListen: x.PeerListen, Advertise: x.Advertise,
		Peers: peers, TLSDir: x.TLSDir, Quiet: x.Quiet, Logger: p.log,
	})
	if err != nil {
		return err
	}
	defer m.Close()
	p.registry.MustRegister(m.Collectors()...)
	p.listening(m.Address(), m.Ready)
	return m.Wait(ctx)
}
