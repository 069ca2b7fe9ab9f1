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

	"github.com/kofn-io/kofn/internal/cli/plan/htmlreport"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/cli/servicetimes"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

type planFlags struct {
	file, report, serviceTimes string
	format                     outputFormat
	table                      servicetimes.Options
	system                     otherSystem
	live                       liveFlags
}

func newPlanCommand() *cobra.Command {
	var f planFlags
	cmd := &cobra.Command{
		Use:   "plan (-f FILE | --from-cluster [STORE])",
		Short: "Find the codes that classes need, from a file or for a running store",
		Long: `Plan the stores and classes in a file as the operator would, and show each choice
beside its runners-up, 3× replication and a fixed 8+4. With -o json, print the
objects as a Kubernetes List with their status filled in.

With --from-cluster, plan a store that runs in a cluster or in kofn dev, for the
disks and the traffic that it has measured, and say how many bytes would move.
Objects in the file replace or join the live ones. Nothing is written to the store.

The exit code is 1 if some class is not feasible, and 2 if the input is bad.`,
		Example: `  kofn plan -f store.yaml --report plan.html
  kofn plan -f store.yaml --service-times disk_lat.1.log
  kofn plan -f store.yaml --for rook > object-store.yaml
  kofn plan --from-cluster media -n storage -f tighter-slo.yaml
  kubectl kustomize . | kofn plan -f - -o json`,
		Args: usageArgs(f.live.checkArgs),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.FuncP("filename", "f", "YAML or JSON `file` with a CodedStore and its classes; - is standard input", func(path string) error {
		if f.file != "" {
			return errors.New("give one file; join several with lines of --- between them")
		}
		if path == "" {
			return errors.New("the name is empty")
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
	f.live.addFlags(cmd)
	return cmd
}

func (f *planFlags) run(cmd *cobra.Command, args []string) error {
	set, options, err := f.load(cmd)
	if err != nil {
		return badInput(cmd, err)
	}
	if f.system != "" {
		return f.runForOtherSystem(cmd, set, options.Measurements)
	}
	if f.live.enabled {
		return f.runFromCluster(cmd, args, set, options)
	}
	return f.present(cmd, options, func(options sizing.Options) (planned, error) {
		stores, err := sizing.Plan(cmd.Context(), set, options)
		if err != nil {
			return planned{}, fmt.Errorf("%s: %w", f.source(), err)
		}
		return planned{title: filepath.Base(f.source()), stores: stores, json: manifest.NewList(set.Stores, set.Classes)}, nil
	})
}

// planned is the result of planning. Its title is for the report, and json is what -o json prints.
type planned struct {
	title  string
	stores []sizing.Store
	json   any
}

// present plans behind a progress meter, prints the result, and saves the report.
func (f *planFlags) present(cmd *cobra.Command, options sizing.Options, plan func(sizing.Options) (planned, error)) error {
	meter := progress.Start(cmd.ErrOrStderr(), "Planning")
	options.Progress = func(p planner.Progress) { meter.SetPhase(p.Phase) }
	result, err := plan(options)
	var page bytes.Buffer
	if err == nil && f.report != "" {
		err = htmlreport.Write(cmd.Context(), &page, result.title, result.stores)
	}
	meter.Stop()
	switch {
	case err != nil:
	case f.format.json:
		err = printJSON(cmd, result.json)
	default:
		err = sizing.WriteText(cmd.OutOrStdout(), result.stores)
	}
	if err == nil && f.report != "" {
		err = os.WriteFile(f.report, page.Bytes(), 0o644)
	}
	if err != nil {
		return badInput(cmd, err)
	}
	if names := sizing.Infeasible(result.stores); len(names) > 0 {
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
	if err := f.live.check(); err != nil {
		return nil, options, err
	}
	if f.file == "" && !f.live.enabled {
		return nil, options, errors.New("-f FILE is required: the YAML of a CodedStore and its classes; or give --from-cluster")
	}
	if f.live.enabled && f.system != "" {
		return nil, options, errors.New("--from-cluster reads a store of kofn's, so it does not go with --for")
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

func (f *planFlags) loadManifest(cmd *cobra.Command) (_ *manifest.Set, err error) {
	var data []byte
	switch f.file {
	case "":
		return &manifest.Set{}, nil
	case "-":
		data, err = textfile.Read(f.source(), cmd.InOrStdin(), manifest.MaxFileSize)
	default:
		data, err = textfile.ReadFile(f.file, manifest.MaxFileSize)
	}
	if err != nil {
		return nil, err
	}
	if f.live.enabled {
		return manifest.ParseChanges(f.source(), data)
	}
	return manifest.Parse(f.source(), data)
}
