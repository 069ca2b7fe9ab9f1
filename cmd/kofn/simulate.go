package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/cli/simulate"
)

func newSimulateCommand() *cobra.Command {
	c := simulate.Command{Experiment: simulate.Default()}
	cmd := &cobra.Command{
		Use:   "simulate --n N --mu MU --class k=K,lambda=RATE",
		Short: "Simulate the papers' queueing systems, beside their bounds",
		Long: `Simulate the papers' queueing systems, in their units, with the scheduler that
the gateway runs. A bound on the mean is shown only where its theorem holds.

Each --class takes these settings. Earlier classes have priority.

  k       chunks needed (required)
  lambda  requests in a unit of time (required)
  fanout  disks asked, from k to n (default n)
  n       length of the code, if less than --n
  size    size of an object (default 1)
  want    data chunks wanted, for a range read
  read    how to get them: first-decodable (default), compound, k-access, ck or direct`,
		Example: `  kofn simulate --n 10 --mu 3 --class k=5,lambda=1
  kofn simulate --n 10 --mu 1 --class k=4,lambda=4.5,fanout=5 --dist shifted-0.8 --no-cancel
  kofn simulate --n 14 --chunk-time 0.02 --unqueued --threads 3 --policy SEDPT-NR \
    --class n=3,k=1,lambda=36 --class k=10,lambda=4`,
		Args: usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			c.Energy = c.Energy || slices.ContainsFunc([]string{"frequency", "sleep-after", "wake-up"}, cmd.Flags().Changed)
			return c.Run(cmd.Context(), streams(cmd))
		},
	}
	cmd.Flags().SortFlags = false
	addExperimentFlags(cmd.Flags(), &c.Experiment)
	addOutputFlag(cmd, &c.JSON)
	return cmd
}

func addExperimentFlags(f *pflag.FlagSet, e *simulate.Experiment) {
	f.IntVar(&e.N, "n", 0, "disks in a group, at most 64")
	f.Float64Var(&e.Mu, "mu", 0, "objects that a disk reads in a unit of time; a chunk takes 1/(k·mu)")
	f.Float64Var(&e.ChunkTime, "chunk-time", 0, "mean time to read a chunk, whatever k is, in place of --mu")
	f.Func("class", "`settings` of one class; repeat it for more", func(text string) error {
		class, err := simulate.ParseClass(text)
		e.Classes = append(e.Classes, class)
		return err
	})
	f.IntVar(&e.Groups, "groups", e.Groups, "groups of n disks, each with a full coded copy")
	f.IntVar(&e.Choices, "choices", e.Choices, "send each request to the least busy of this many random groups")
	f.BoolVar(&e.LeastWorkLeft, "least-work-left", false, "send each request to the group with the least work left")
	f.TextVar(&e.Discipline, "discipline", e.Discipline, "`order` of classes at a disk: fcfs, priority or preemptive")
	f.StringVar(&e.Dist, "dist", e.Dist, "`law` of service times: exponential, constant, shifted-C, pareto-A, lognormal-S or mixture-A-B")
	f.StringVar(&e.Arrivals, "arrivals", e.Arrivals, "`law` of the gaps between requests, as for --dist; mixture-0.5-50.5 is bursty")
	f.Float64Var(&e.Delta, "delta", 0, "share of a service time that all reads of a request have in common")
	f.BoolVar(&e.NoCancel, "no-cancel", false, "finish a read once it has started, as a real disk does")
	f.BoolVar(&e.NeverCancel, "never-cancel", false, "serve even the queued reads that are no longer needed")
	f.Float64Var(&e.CancelDelay, "cancel-delay", 0, "time for a cancellation to reach a disk")
	f.IntVar(&e.Down, "down", 0, "number of dead disks")
	f.Float64Var(&e.Slow, "slow", e.Slow, "make one disk this many times slower")
	f.IntVar(&e.Threads, "threads", 0, "reads that a gateway keeps in flight (default no limit)")
	f.TextVar(&e.Policy, "policy", e.Policy, "thread `policy`: "+strings.Join(policyNames(), ", ")+"; SERPT-R is preemptive")
	f.Float64Var(&e.Hedge, "hedge", 0, "ask for another chunk when one has taken this long (default never)")
	f.IntVar(&e.Gateways, "gateways", e.Gateways, "gateways, each with its own threads")
	f.BoolVar(&e.Unqueued, "unqueued", false, "give the disks no queues, so that only threads are scarce")
	f.BoolVar(&e.Energy, "energy", false, "let idle servers sleep, and report watts and bits a joule; the next three imply it")
	f.Float64Var(&e.Power.Frequency, "frequency", e.Power.Frequency, "the servers' speed, above 0 and at most 1")
	f.Float64Var(&e.Power.SleepAfter, "sleep-after", e.Power.SleepAfter, "idle time before a server sleeps; inf for never")
	f.Float64Var(&e.Power.WakeUp, "wake-up", e.Power.WakeUp, "time that a server takes to wake")
	f.Func("requests", fmt.Sprintf("`number` of requests to measure in each replication (default %d)", e.Requests), func(text string) error {
		number, err := strconv.ParseFloat(text, 64)
		if err != nil || number != math.Trunc(number) || math.Abs(number) > 1e15 {
			return errors.New("give a whole number, such as 200000 or 1e6")
		}
		e.Requests = int(number)
		return nil
	})
	f.IntVar(&e.Replications, "replications", e.Replications, "independent runs to pool; they use several cores")
	f.BoolVar(&e.FromEmpty, "from-empty", false, "measure from the first request, with no warm-up")
	f.Uint64Var(&e.Seed, "seed", e.Seed, "the same seed gives the same result")
}
