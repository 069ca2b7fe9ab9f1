package simulate

import (
	"context"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
)

// Command is an experiment and the form of its result.
type Command struct {
	Experiment
	JSON bool
}

// Run runs the experiment and prints its outcome.
func (c *Command) Run(ctx context.Context, std cli.Streams) error {
	meter := progress.Start(std.Err, "Simulating")
	outcome, err := c.Experiment.Run(ctx, meter.Set)
	meter.Stop()
	switch {
	case err != nil:
		return cli.BadInput(ctx, err)
	case c.JSON:
		return cli.PrintJSON(std.Out, outcome)
	}
	return outcome.writeText(std.Out)
}
