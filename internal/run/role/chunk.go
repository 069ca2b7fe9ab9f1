package role

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// Chunk is a chunk node.
type Chunk struct {
	Common
	Dir, Disk  string
	Emulate    bool
	ReadTime   time.Duration
	Bandwidth  int64
	SetupLaw   string
	Slowdown   float64
	Depth      int
	ScrubEvery time.Duration
	NoPacks    bool
}

// NewChunk returns a chunk node with its default settings.
func NewChunk() *Chunk {
	return &Chunk{Common: Common{Listen: ":7100", Admin: defaultAdmin}, Disk: "hdd", Slowdown: 1, ScrubEvery: 7 * 24 * time.Hour}
}

// Command implements Role.
func (*Chunk) Command() string { return "chunk" }

// AddFlags implements Role.
func (c *Chunk) AddFlags(flags *pflag.FlagSet) {
	c.addFlags(flags, "`address` for gateways and the mover")
	flags.StringVar(&c.Dir, "dir", c.Dir, "`directory` that holds the chunks")
	flags.StringVar(&c.Disk, "disk", c.Disk, "`kind` of disk: "+strings.Join(latencymodel.Presets(), ", "))
	flags.BoolVar(&c.Emulate, "emulate", c.Emulate, "make reads and writes as slow as that kind of disk, for trials")
	flags.DurationVar(&c.ReadTime, "emulate-read-time", c.ReadTime, "mean time of an emulated disk's small read; 0 means that of its kind")
	flags.Int64Var(&c.Bandwidth, "emulate-bandwidth", c.Bandwidth, "`bytes` a second of an emulated disk; 0 means that of its kind")
	flags.IntVar(&c.Depth, "depth", c.Depth, "requests that the disk is given at once; 0 means what suits its kind")
	c.AddTrialFlags(flags)
}

// AddTrialFlags binds the settings that kofn dev passes on to all of its nodes.
func (c *Chunk) AddTrialFlags(flags *pflag.FlagSet) {
	flags.StringVar(&c.SetupLaw, "emulate-law", c.SetupLaw, "`law` of an emulated disk's setup time, such as exponential, pareto-2.5 or lognormal-0.5 (default: the preset's)")
	flags.Float64Var(&c.Slowdown, "emulate-slowdown", c.Slowdown, "how many `times` slower than its preset an emulated disk is")
	flags.DurationVar(&c.ScrubEvery, "scrub-every", c.ScrubEvery, "time between checks of every block; 0 means never")
	flags.BoolVar(&c.NoPacks, "no-packs", c.NoPacks, "keep each new chunk in a file of its own, so that a volume of format 1 stays so")
}

func (c *Chunk) emulated() (*latencymodel.Disk, error) {
	disk, err := latencymodel.Preset(c.Disk)
	if err != nil || !c.Emulate {
		return nil, err
	}
	if !(c.Slowdown >= 1 && c.Slowdown <= 1000) {
		return nil, fmt.Errorf("--emulate-slowdown must be from 1 to 1000, not %v", c.Slowdown)
	}
	if c.ReadTime < 0 || c.Bandwidth < 0 {
		return nil, errors.New("--emulate-read-time and --emulate-bandwidth must not be negative")
	}
	if disk = disk.With(c.ReadTime.Seconds(), float64(c.Bandwidth)); c.SetupLaw != "" || c.Slowdown != 1 {
		disk.Bandwidth /= c.Slowdown
		disk.Setup, err = latencymodel.ParseDistribution(cmp.Or(c.SetupLaw, "shifted-0.5"), c.Slowdown*disk.Setup.Mean())
	}
	return &disk, err
}

func (c *Chunk) run(ctx context.Context, p *process) error {
	if c.Dir == "" {
		return errors.New("--dir is required")
	}
	config := chunk.Config{
		Dir: c.Dir, ScrubEvery: c.ScrubEvery, Logger: p.log, Metrics: p.registry,
		Depth: cmp.Or(c.Depth, latencymodel.PresetDepth(c.Disk)), Calibrate: true,
		NoPacks: c.NoPacks, Memory: debug.SetMemoryLimit(-1), // A negative limit only asks.
	}
	var err error
	if config.Emulate, err = c.emulated(); err != nil {
		return err
	}
	if config.TLS, err = c.serverTLS(); err != nil {
		return err
	}
	server, err := chunk.NewServer(config)
	if err != nil {
		return err
	}
	listener, err := listen(ctx, "--listen", c.Listen)
	if err != nil {
		return err
	}
	// A pod that is not ready counts against the disruption budget, as a node without a disk must.
	p.listening(listener.Addr().String(), func() error { return cmp.Or(ctx.Err(), server.Healthy()) })
	return server.Serve(ctx, listener)
}
