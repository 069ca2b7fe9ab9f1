package plan

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/plan/otherstore"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

func (c *Command) runForOtherSystem(ctx context.Context, std cli.Streams, set *manifest.Set, reads []latencymodel.Measurement) error {
	if c.Report != "" {
		return cli.BadInput(ctx, errors.New("--report charts kofn's own plans, so it does not go with --for"))
	}
	meter := progress.Start(std.Err, "Planning")
	result, err := otherstore.Plan(ctx, c.System, set, reads)
	meter.Stop()
	if err != nil {
		return cli.BadInput(ctx, fmt.Errorf("%s: %w", c.source(), err))
	}
	if c.JSON {
		err = cli.PrintJSON(std.Out, result)
	} else {
		_, err = io.WriteString(std.Out, result.Text())
	}
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	return result.Err()
}
