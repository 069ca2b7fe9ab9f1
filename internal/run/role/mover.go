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
	Day        time.Duration
}

// NewMover returns a mover with its default settings.
func NewMover() *Mover {
	return &Mover{Common: Common{Admin: defaultAdmin}, Interval: time.Second, AuditEvery: 10 * time.Minute, Day: 24 * time.Hour}
}

// Command implements Role.
func (*Mover) Command() string { return "mover" }

// AddFlags implements Role.
func (m *Mover) AddFlags(flags *pflag.FlagSet) {
	m.addFlags(flags, "")
	m.Index.addFlags(flags)
	flags.DurationVar(&m.Interval, "interval", m.Interval, "least time between looks for work")
	flags.DurationVar(&m.AuditEvery, "audit-every", m.AuditEvery, "least time between routine comparisons of the nodes with the index")
	m.AddTrialFlags(flags)
}

// AddTrialFlags binds the settings that kofn dev passes on to its movers.
func (m *Mover) AddTrialFlags(flags *pflag.FlagSet) {
	flags.DurationVar(&m.Day, "lifecycle-day", m.Day, "length of a day in lifecycle rules; a shorter one, for trials, deletes objects sooner")
}

func (m *Mover) run(ctx context.Context, p *process) error {
	if m.Interval <= 0 || m.AuditEvery <= 0 {
		return errors.New("--interval and --audit-every must be above zero")
	}
	if m.Day < 100*time.Millisecond || m.Day > 24*time.Hour {
		return errors.New("--lifecycle-day must be from 100ms to 24h")
	}
	x, config, err := m.dial(m.Index)
	if err != nil {
		return err
	}
	defer x.Close()
	worker := mover.New(mover.Options{Index: x, TLS: config, Interval: m.Interval, AuditEvery: m.AuditEvery, Day: m.Day, Logger: p.log, Metrics: p.registry})
	defer worker.Close()
	p.listening("", ctx.Err)
	worker.Run(ctx)
	return nil
}
