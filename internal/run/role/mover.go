package role

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/pkg/dataplane/mover"
)

// Mover re-encodes, repairs and collects garbage.
type Mover struct {
	Common
	Index      IndexAccess
	Interval   time.Duration
	AuditEvery time.Duration
}

// NewMover returns a mover with its default settings.
func NewMover() *Mover {
	return &Mover{Common: Common{Admin: defaultAdmin}, Interval: time.Second, AuditEvery: 10 * time.Minute}
}

// Command implements Role.
func (*Mover) Command() string { return "mover" }

// AddFlags implements Role.
func (m *Mover) AddFlags(flags *pflag.FlagSet) {
	m.addFlags(flags, "")
	m.Index.addFlags(flags)
	flags.DurationVar(&m.Interval, "interval", m.Interval, "least time between looks for work")
	flags.DurationVar(&m.AuditEvery, "audit-every", m.AuditEvery, "least time between routine comparisons of the nodes with the index")
}

func (m *Mover) run(ctx context.Context, p *process) error {
	if m.Interval <= 0 || m.AuditEvery <= 0 {
		return errors.New("--interval and --audit-every must be above zero")
	}
	x, config, err := m.dial(m.Index)
	if err != nil {
		return err
	}
	defer x.Close()
	worker := mover.New(mover.Options{Index: x, TLS: config, Interval: m.Interval, AuditEvery: m.AuditEvery, Logger: p.log, Metrics: p.registry})
	defer worker.Close()
	p.listening("", ctx.Err)
	worker.Run(ctx)
	return nil
}
