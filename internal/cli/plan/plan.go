// Package plan is "kofn plan": it reads and checks the inputs, has sizing, whatif or otherstore
// plan with them, and prints the answer.
package plan

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/cli/plan/htmlreport"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/cli/plan/whatif"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/cli/servicetimes"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// Command holds the settings.
type Command struct {
	// File is the manifest, or - for standard input. Report is where to save an HTML page.
	File, Report string
	JSON         bool
	// Hardware, unless it is zero, takes the place of File.
	Hardware Hardware
	// ServiceTimes is a file of measured reads, which Table describes.
	ServiceTimes string
	Table        servicetimes.Options
	// Trace is a request log, which gives its workload to the class named TraceClass, or to the only one.
	Trace, TraceClass string
	// System is another store to plan for, or "" for kofn.
	System string
	// FromCluster plans the running Store at Location. Store may be empty if there is one.
	FromCluster bool
	Store       string
	Location    live.Location
}

// Run plans and prints. It fails if some class is not feasible.
func (c *Command) Run(ctx context.Context, std cli.Streams) error {
	set, options, err := c.load(std)
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	if c.System != "" {
		return c.runForOtherSystem(ctx, std, set, options.Measurements)
	}
	if c.FromCluster {
		return c.runFromCluster(ctx, std, set, options)
	}
	if options.Logged, err = c.loadTrace(ctx, set.Classes); err != nil {
		return cli.BadInput(ctx, err)
	}
	return c.present(ctx, std, options, func(options sizing.Options) (planned, error) {
		plan := sizing.Plan
		if c.Hardware.given() {
			plan = planSafely
		}
		stores, err := plan(ctx, set, options)
		if err != nil {
			return planned{}, fmt.Errorf("%s: %w", c.source(), err)
		}
		return planned{title: filepath.Base(c.source()), stores: stores, list: List{List: manifest.NewList(set.Stores, set.Classes)}}, nil
	})
}

// planned is the result of planning. Its title is for the report, and list is what -o json prints.
type planned struct {
	title  string
	stores []sizing.Store
	list   List
}

// List is what -o json prints: the objects with their status, and for a running store what would change.
type List struct {
	manifest.List
	WhatIf *whatif.Summary `json:"whatIf,omitempty"`
}

// present plans behind a progress meter, prints the result, and saves the report.
func (c *Command) present(ctx context.Context, std cli.Streams, options sizing.Options, plan func(sizing.Options) (planned, error)) error {
	meter := progress.Start(std.Err, "Planning")
	options.Progress = func(p planner.Progress) { meter.SetPhase(p.Phase) }
	result, err := plan(options)
	var page bytes.Buffer
	if err == nil && c.Report != "" {
		err = htmlreport.Write(ctx, &page, result.title, result.stores)
	}
	meter.Stop()
	switch {
	case err != nil:
	case c.JSON:
		err = cli.PrintJSON(std.Out, result.list)
	default:
		err = sizing.WriteText(std.Out, result.stores)
	}
	if err == nil && c.Report != "" {
		err = os.WriteFile(c.Report, page.Bytes(), 0o644)
	}
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	if names := sizing.Infeasible(result.stores); len(names) > 0 {
		return fmt.Errorf("not feasible: %s", strings.Join(names, ", "))
	}
	return nil
}

func (c *Command) source() string {
	switch {
	case c.File == "-":
		return "standard input"
	case c.Hardware.given():
		return units.Count(c.Hardware.Hosts, "host")
	}
	return c.File
}

// check finds the mistakes that can be seen before any input is read.
func (c *Command) check() error {
	if err := c.checkLocation(); err != nil {
		return err
	}
	switch {
	case !c.Hardware.given() && c.File == "" && !c.FromCluster:
		return errors.New("-f FILE is required: the YAML of a CodedStore and its classes; or give --hosts and --disk-size, or --from-cluster")
	case c.Hardware.given() && (c.File != "" || c.FromCluster):
		return errors.New("--hosts, --disks-per-host, --disk-size, --disk, --object-size and --nines take the place of a file, so they do not go with -f or --from-cluster")
	case c.FromCluster && c.System != "":
		return errors.New("--from-cluster reads a store of kofn's, so it does not go with --for")
	case c.Trace != "" && (c.FromCluster || c.System != ""):
		return errors.New("--trace does not go with --from-cluster, which has measured its own workload, or with --for, whose models have no writes or ranges")
	case c.Trace == "" && c.TraceClass != "":
		return errors.New("--trace-class says whose requests are in the file of --trace, which is missing")
	case c.ServiceTimes == "" && c.Table != (servicetimes.Options{}):
		return errors.New("--column, --unit, --decimal, --size-column and --read-size describe the file of --service-times, which is missing")
	}
	return cli.CheckDestination("--report", c.Report, c.File, c.ServiceTimes, c.Trace)
}

// load checks the flags and reads the manifest and the service times, so that no mistake in them costs a wait.
func (c *Command) load(std cli.Streams) (*manifest.Set, sizing.Options, error) {
	options := sizing.Options{Compare: !c.JSON || c.Report != "", Charts: c.Report != "", Now: metav1.Now()}
	if err := c.check(); err != nil {
		return nil, options, err
	}
	set, err := c.loadManifest(std.In)
	if err == nil && c.ServiceTimes != "" {
		var file servicetimes.File
		file, err = servicetimes.Load(c.ServiceTimes, c.Table)
		if options.Measurements = file.Reads; err == nil && file.Warning != "" {
			fmt.Fprintln(std.Err, "Warning:", file.Warning)
		}
	}
	return set, options, err
}

func (c *Command) loadManifest(stdin io.Reader) (_ *manifest.Set, err error) {
	if c.Hardware.given() {
		return c.Hardware.set()
	}
	var data []byte
	switch c.File {
	case "":
		return &manifest.Set{}, nil
	case "-":
		data, err = textfile.Read(c.source(), stdin, manifest.MaxFileSize)
	default:
		data, err = textfile.ReadFile(c.File, manifest.MaxFileSize)
	}
	if err != nil {
		return nil, err
	}
	if c.FromCluster {
		return manifest.ParseChanges(c.source(), data)
	}
	return manifest.Parse(c.source(), data)
}
