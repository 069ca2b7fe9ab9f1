// Package sizing plans every store of a manifest offline, and
// words the choice, the runners-up and the baselines once, for text and HTML alike.
package sizing

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tiering"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// Options say what to plan with.
type Options struct {
	// Amend, if set, edits each store's problem before it is planned, and DiskSource then says where its disk comes from.
	Amend      func(*planner.Problem)
	DiskSource string
	// Measurements, if any, replace every store's disk.
	Measurements []latencymodel.Measurement
	// Logged, if set, replaces one class's workload.
	Logged *Logged
	// Compare adds the baselines, and with Charts all that a report draws. Neither changes the plan.
	Compare, Charts bool
	// Now is the time of the conditions.
	Now metav1.Time
	// Progress, if set, is told what the planner is doing.
	Progress func(planner.Progress)
}

// Logged is a class's workload, as a request log shows it. Source words that, to follow the workload.
type Logged struct {
	Class *v1alpha1.CodedStorageClass
	tuner.Load
	Source string
	// Splits are set if the class has tiering.
	Splits []tiering.Split
}

// apply leaves the declared burstiness if the log is too short to tell.
func (l *Logged) apply(s *Store, problem *planner.Problem) {
	for i := range problem.Classes {
		if c := &problem.Classes[i]; c.Name == l.Class.Name && slices.Contains(s.Classes, l.Class) {
			c.Rate, c.Burstiness, c.Sizes, c.WriteRate, c.WriteSizes = l.Rate, cmp.Or(l.Burstiness, c.Burstiness), l.Sizes, l.WriteRate, l.WriteSizes
			c.Tiering.Splits = l.Splits
			s.Remark(c.Name, "Workload", fmt.Sprintf("%s, with burstiness %s; %s", Workload(*c), units.Number(c.Burstiness), l.Source))
		}
	}
}

// Store is a planned store, or those of its nodes that some classes are limited to. Its objects have their status filled in.
type Store struct {
	Object *v1alpha1.CodedStore
	// Set has the classes in the file's order.
	pools.Set
	translate.Outcome
	// diskSource says where the disk's speed comes from.
	diskSource string
	// remarks holds further facts by the name of a class, or by "" for the store.
	remarks map[string][]Fact
}

// Plan plans each store, and fills in the status of the set's objects. It adds to what a store's status has.
func Plan(ctx context.Context, set *manifest.Set, options Options) ([]Store, error) {
	for _, object := range set.Stores {
		if count := len(set.ClassesOf(object)); count > planner.MaxClasses {
			return nil, fmt.Errorf("store %q has %d classes, and the limit is %d", object.Name, count, planner.MaxClasses)
		}
	}
	var stores []Store
	for _, object := range set.Stores {
		nodes := pools.WantedBy(&object.Spec)
		sets := pools.Split(set.ClassesOf(object), nodes)
		for _, own := range sets {
			if len(own.Classes) == 0 && len(sets) > 1 {
				continue
			}
			store := Store{Object: object, Set: own}
			if err := store.plan(ctx, options); err != nil {
				return nil, fmt.Errorf("store %q: %w", object.Name, err)
			}
			for _, class := range own.Classes {
				class.Status.Warnings = append(class.Status.Warnings, translate.SharedNodes(own, sets, nodes)...)
			}
			stores = append(stores, store)
		}
	}
	return stores, nil
}

func (s *Store) plan(ctx context.Context, options Options) error {
	problem, err := translate.Problem(s.Object, s.Classes, translate.Declared(&s.Object.Spec, s.Set))
	if err != nil {
		return err
	}
	if s.diskSource = DiskSource(s.PoolsIn(&s.Object.Spec)[0].Disk); problem.Slowdowns != nil {
		s.diskSource = "as stated or assumed for the slowest pool"
	}
	if options.Amend != nil {
		options.Amend(&problem)
		s.diskSource = options.DiskSource
	}
	if options.Logged != nil {
		options.Logged.apply(s, &problem)
	}
	if reads := options.Measurements; len(reads) > 0 {
		fit, err := latencymodel.FitDisk(reads, problem.Disk.Bandwidth)
		if err != nil {
			return err
		}
		problem.Writes, problem.Slowdowns, problem.Measured = latencymodel.Disk{}, nil, true
		problem.Disk, s.diskSource = fit.Disk, fmt.Sprintf("fitted to %d measured reads", len(reads))
		switch {
		case !slices.ContainsFunc(reads, func(m latencymodel.Measurement) bool { return m.Bytes > 0 }):
			s.diskSource += " of unknown size, so all their time counts as setup and the bandwidth is assumed; see --read-size"
		case !fit.BandwidthMeasured:
			s.diskSource += ", which do not show the bandwidth, so it is assumed; measure several sizes"
		}
	}
	if s.Outcome, err = translate.Solve(ctx, s.Object, problem, planner.Options{Compare: options.Compare, Briefly: !options.Charts, Progress: options.Progress}); err != nil {
		return err
	}
	s.Apply(s.Object, s.Set, options.Now)
	for i, class := range s.Problem.Classes {
		if class.Tiering.To != "" {
			s.Remark(class.Name, "Tiering", s.describeTiering(i, options.Logged))
		}
	}
	return nil
}

func (s *Store) describeTiering(i int, logged *Logged) string {
	class, code, untiered := s.Problem.Classes[i], s.Result.Plan.Classes[i].Code, s.Result.Classes[i].Untiered
	switch splits := class.Tiering.Splits; {
	case s.Index(class.Tiering.To) < 0:
		return fmt.Sprintf("none: the store has no class %q on the same nodes", class.Tiering.To)
	case code.Tiered():
		return fmt.Sprintf("the coldest %d%% of the bytes get up to %d%% of the reads, which the SLO bears at %v; that saves %.0f%% over %v, the best single code",
			code.Cold.Bytes, code.Cold.Reads, code.Cold.Code(), 100*(1-class.Overhead(code)/class.Overhead(untiered)), untiered)
	case len(splits) > 0:
		return fmt.Sprintf("none: the coldest %d%% of the bytes get up to %d%% of the reads, and no split both keeps the SLO and saves storage", splits[0].Bytes, splits[0].Reads)
	case logged != nil && logged.Class.Name == class.Name:
		return "none: too many of the log's reads are of objects that are seldom read"
	}
	return "left out, since the split depends on the reads of each object; a log of them with --trace shows it"
}

// DiskSource says where the speed of a disk that has not been measured comes from.
func DiskSource(disk v1alpha1.Disk) string {
	switch {
	case disk.ReadTime != nil && disk.Bandwidth != nil:
		return "as stated"
	case disk.ReadTime != nil || disk.Bandwidth != nil:
		return fmt.Sprintf("as stated or else assumed for %s", disk.Preset)
	}
	return fmt.Sprintf("assumed for %s", disk.Preset)
}

// Infeasible names the classes that do not get all that they ask for.
func Infeasible(stores []Store) []string {
	var names []string
	for _, s := range stores {
		for _, class := range s.Classes {
			if i := s.Index(class.Name); i < 0 || !s.Result.Classes[i].Feasible {
				names = append(names, class.Name)
			}
		}
	}
	return names
}
