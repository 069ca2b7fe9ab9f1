package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/internal/manifest"
	"github.com/kofn-io/kofn/internal/progress"
	"github.com/kofn-io/kofn/internal/report"
	"github.com/kofn-io/kofn/internal/servicetimes"
	"github.com/kofn-io/kofn/internal/sizing"
	"github.com/kofn-io/kofn/internal/textfile"
	"github.com/kofn-io/kofn/internal/units"
	"github.com/kofn-io/kofn/pkg/planner"
)

type planFlags struct {
	file, report, serviceTimes string
	format                     outputFormat
	table                      servicetimes.Options
	system                     otherSystem
}

func newPlanCommand() *cobra.Command {
	var f planFlags
	cmd := &cobra.Command{
		Use:   "plan -f FILE",
		Short: "Find the codes that a store's classes need, with no cluster",
		Long: `Plan the stores and classes in a file as the operator would, and show each choice
beside its runners-up, 3× replication and a fixed 8+4. With -o json, print the
objects as a Kubernetes List with their status filled in.

The exit code is 1 if some class is not feasible, and 2 if the input is bad.`,
		Example: `  kofn plan -f store.yaml --report plan.html
  kofn plan -f store.yaml --service-times disk_lat.1.log
  kofn plan -f store.yaml --for rook > object-store.yaml
  kubectl kustomize . | kofn plan -f - -o json`,
		Args: usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.FuncP("filename", "f", "YAML or JSON `file` with a CodedStore and its classes; - is standard input", func(path string) error {
		if f.file != "" {
			return errors.New("give one file; join several with lines of --- between them")
		}
		f.file = path
		return nil
	})
	f.format.addFlag(cmd)
	f.system.addFlag(cmd)
	flags.StringVar(&f.report, "report", "", "also write a self-contained HTML page with charts to this `file`")
	flags.StringVar(&f.serviceTimes, "service-times", "", "plan for measured disks: a `file` from kofn probe, a fio latency log, or CSV")
	flags.StringVar(&f.table.Column, "column", "", "`name` or number of the column of service times, if its header does not show it")
	flags.StringVar(&f.table.Unit, "unit", "", "`unit` of the service times, if the file does not say: ns, us, ms or s")
	flags.StringVar(&f.table.Decimal, "decimal", "", "decimal `mark` of the service times, if the file leaves it open: point or comma")
	flags.Var((*units.Size)(&f.table.ReadSize), "read-size", "size of the measured reads, if the file does not say")
	return cmd
}

func (f *planFlags) run(cmd *cobra.Command) error {
	set, options, err := f.load(cmd)
	if err != nil {
		return badInput(cmd, err)
	}
	if f.system != "" {
		return f.runForOtherSystem(cmd, set, options.Measurements)
	}
	meter := progress.Start(cmd.ErrOrStderr(), "Planning")
	options.Progress = func(p planner.Progress) { meter.SetPhase(p.Phase) }
	stores, err := sizing.Plan(cmd.Context(), set, options)
	var page bytes.Buffer
	if err == nil && f.report != "" {
		err = report.Write(cmd.Context(), &page, filepath.Base(f.source()), stores)
	}
	meter.Stop()
	if err != nil {
		return badInput(cmd, fmt.Errorf("%s: %w", f.source(), err))
	}
	if err := f.print(cmd, set, stores); err != nil {
		return badInput(cmd, err)
	}
	if f.report != "" {
		if err := os.WriteFile(f.report, page.Bytes(), 0o644); err != nil {
			return badInput(cmd, err)
		}
	}
	if names := sizing.Infeasible(stores); len(names) > 0 {
		return exitError{code: 1, err: fmt.Errorf("not feasible: %s", strings.Join(names, ", "))}
	}
	return nil
}

func (f *planFlags) source() string {
	if f.file == "-" {
		return "standard input"
	}
	return f.file
}

// load reads and checks every input, so that no mistake costs a wait.
func (f *planFlags) load(cmd *cobra.Command) (*manifest.Set, sizing.Options, error) {
	options := sizing.Options{Compare: !f.format.json || f.report != "", Now: metav1.Now()}
	if f.file == "" {
		return nil, options, errors.New("-f FILE is required: the YAML of a CodedStore and its classes")
	}
	if f.serviceTimes == "" && slices.ContainsFunc([]string{"column", "unit", "decimal", "read-size"}, cmd.Flags().Changed) {
		return nil, options, errors.New("--column, --unit, --decimal and --read-size describe the file of --service-times, which is missing")
	}
	if err := checkDestination("--report", f.report, f.file, f.serviceTimes); err != nil {
		return nil, options, err
	}
	set, err := f.loadManifest(cmd)
	if err == nil && f.serviceTimes != "" {
		options.Measurements, err = servicetimes.Load(f.serviceTimes, f.table)
	}
	return set, options, err
}

func (f *planFlags) loadManifest(cmd *cobra.Command) (*manifest.Set, error) {
	if f.file != "-" {
		return manifest.Load(f.file)
	}
	data, err := textfile.Read(f.source(), cmd.InOrStdin(), manifest.MaxFileSize)
	if err != nil {
		return nil, err
	}
	return manifest.Parse(f.source(), data)
}

func (f *planFlags) print(cmd *cobra.Command, set *manifest.Set, stores []sizing.Store) error {
	if !f.format.json {
		return sizing.WriteText(cmd.OutOrStdout(), stores)
	}
	list, err := manifest.MarshalList(set.Stores, set.Classes)
	if err == nil {
		_, err = cmd.OutOrStdout().Write(list)
	}
	return err
}
