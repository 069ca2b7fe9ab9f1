package probe

import (
	"bytes"
	"context"
	"fmt"
	"os"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/cli/servicetimes"
)

// Command is "kofn probe".
type Command struct {
	Options
	// Save is the CSV file for every read, or "".
	Save string
	JSON bool
}

// Run probes the disk and prints a summary.
func (c Command) Run(ctx context.Context, std cli.Streams) error {
	if err := cli.CheckDestination("--save", c.Save); err != nil {
		return cli.BadInput(ctx, err)
	}
	meter := progress.Start(std.Err, "Probing")
	c.progress = meter.Set
	reads, err := timeReads(ctx, c.Options)
	meter.Stop()
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	if c.Save != "" {
		var table bytes.Buffer
		if err := servicetimes.Write(&table, reads); err != nil {
			return err
		}
		if err := os.WriteFile(c.Save, table.Bytes(), 0o644); err != nil {
			return err
		}
		fmt.Fprintf(std.Err, "Saved %d reads in %s, for kofn plan --service-times.\n", len(reads), c.Save)
	}
	summary, err := summarize(reads)
	switch {
	case err != nil:
		return err
	case c.JSON:
		return cli.PrintJSON(std.Out, summary)
	}
	return summary.writeText(std.Out)
}
