package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/plan"
	"github.com/kofn-io/kofn/internal/cli/plan/otherstore"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/units"
)

func newPlanCommand() *cobra.Command {
	var c plan.Command
	cmd := &cobra.Command{
		Use:   "plan (-f FILE | --hosts N --disk-size SIZE | --from-cluster [STORE])",
		Short: "Find the codes that classes need, for some disks, a file or a running store",
		Long: `Plan the stores and classes in a file as the operator would, and show each choice
beside a cheaper, a safer and a faster code, 3× replication and a fixed 8+4. With
-o json, print the objects as a Kubernetes List with their status filled in.

With --hosts, find the cheapest safe code for some disks. That needs no file.

With --from-cluster, plan a store that runs in a cluster or in kofn dev, for the
disks and the traffic that it has measured, and say how many bytes would move.
Objects in the file replace or join the live ones. Nothing is written to the store.

The exit code is 1 if some class is not feasible, and 2 if the input is bad.`,
		Example: `  kofn plan --hosts 4 --disks-per-host 12 --disk-size 16Ti
  kofn plan -f store.yaml --report plan.html
  kofn plan -f store.yaml --service-times disk_lat.1.log
  kofn plan -f store.yaml --trace access.log.gz
  kofn plan -f store.yaml --for rook > object-store.yaml
  kofn plan --from-cluster media -n storage -f tighter-slo.yaml
  kubectl kustomize . | kofn plan -f - -o json`,
		Args: usageArgs(func(cmd *cobra.Command, args []string) error { return checkPlanArgs(cmd, args, c.FromCluster) }),
		RunE: func(cmd *cobra.Command, args []string) error {
			c.Store = storeName(args)
			return c.Run(cmd.Context(), streams(cmd))
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.FuncP("filename", "f", "YAML or JSON `file` with a CodedStore and its classes; - is standard input", func(path string) error {
		if c.File != "" {
			return errors.New("give one file; join several with lines of --- between them")
		}
		if path == "" {
			return errors.New("the name is empty")
		}
		c.File = path
		return nil
	})
	addHardwareFlags(cmd, &c.Hardware)
	addOutputFlag(cmd, &c.JSON)
	addSystemFlag(cmd, &c.System)
	flags.StringVar(&c.Report, "report", "", "also write a self-contained HTML page with charts to this `file`")
	flags.StringVar(&c.ServiceTimes, "service-times", "", "plan for measured disks: a `file` from kofn probe, a fio latency log, or CSV")
	flags.StringVar(&c.Table.Column, "column", "", "`name` or number of the column of service times, if its header does not show it")
	flags.StringVar(&c.Table.SizeColumn, "size-column", "", "`name` or number of the column of the reads' sizes, if its header does not show it")
	flags.StringVar(&c.Table.Unit, "unit", "", "`unit` of the service times, if the file does not say: ns, us, ms or s")
	flags.StringVar(&c.Table.Decimal, "decimal", "", "decimal `mark` of the service times, if the file leaves it open: point or comma")
	flags.Var((*units.Size)(&c.Table.ReadSize), "read-size", "size of the measured reads, if the file does not say")
	flags.StringVar(&c.Trace, "trace", "", "take a class's workload from this `file`: an S3 access log, a MinIO audit log, or CSV")
	flags.StringVar(&c.TraceClass, "trace-class", "", "`name` of that class, if there are several")
	addRunningFlags(cmd, &c)
	return cmd
}

// addHardwareFlags binds --hosts and the flags that go with it.
func addHardwareFlags(cmd *cobra.Command, h *plan.Hardware) {
	flags := cmd.Flags()
	flags.IntVar(&h.Hosts, "hosts", 0, "`number` of hosts to plan for, in place of a file")
	flags.IntVar(&h.DisksPerHost, "disks-per-host", 0, "`number` of disks in each (default 1)")
	flags.Var(&h.DiskSize, "disk-size", "size of each disk, such as 16Ti or 18TB")
	flags.StringVar(&h.Disk, "disk", "", "`kind` of those disks: "+strings.Join(latencymodel.Presets(), ", ")+" (default hdd-7200)")
	flags.Var(&h.ObjectSize, "object-size", "size of a typical object on them (default 4Mi)")
	flags.Float64Var(&h.Nines, "nines", 0, "durability to require on them, such as 11")
}

// addSystemFlag binds --for.
func addSystemFlag(cmd *cobra.Command, system *string) {
	usage := "plan for another `system`, and print its configuration: " + strings.Join(otherstore.Systems(), ", ")
	cmd.Flags().Func("for", usage, func(name string) error {
		*system = name
		return otherstore.CheckSystem(name)
	})
	// It fails only for a flag that is missing or already has completions.
	_ = cmd.RegisterFlagCompletionFunc("for", cobra.FixedCompletions(otherstore.Systems(), cobra.ShellCompDirectiveNoFileComp))
}

// addRunningFlags binds --from-cluster and the flags that go with it.
func addRunningFlags(cmd *cobra.Command, c *plan.Command) {
	cmd.Flags().BoolVar(&c.FromCluster, "from-cluster", false, "plan a running store from its measurements, with the changes in -f")
	sourceFlags{&c.Location}.addFlags(cmd)
	completeStore := cmd.ValidArgsFunction
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if !c.FromCluster {
			return cobra.NoFileCompletions(cmd, args, prefix)
		}
		return completeStore(cmd, args, prefix)
	}
}

// checkPlanArgs allows the name of a store only with --from-cluster.
func checkPlanArgs(cmd *cobra.Command, args []string, fromCluster bool) error {
	if fromCluster {
		return cobra.MaximumNArgs(1)(cmd, args)
	}
	if len(args) > 0 {
		return fmt.Errorf("%q is not expected: a file goes after -f, and the name of a store needs --from-cluster", args[0])
	}
	return nil
}
