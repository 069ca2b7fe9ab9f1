package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/trace"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/tiering"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// loadTrace returns the workload of the request log for one of the classes, or nil if there is no log.
func (c *Command) loadTrace(ctx context.Context, classes []*v1alpha1.CodedStorageClass) (*sizing.Logged, error) {
	if c.Trace == "" {
		return nil, nil
	}
	class, err := c.tracedClass(classes)
	if err != nil {
		return nil, err
	}
	w, err := trace.Summarize(ctx, c.Trace)
	if err != nil {
		return nil, err
	}
	var splits []tiering.Split
	if spec := class.Spec.Tiering; spec != nil {
		// In a log's first half-life every object is new to the count, so a short log gets a shorter one.
		halfLife := max(min(translate.HalfLife(spec), time.Duration(w.Seconds/4*float64(time.Second))), time.Second)
		if splits, err = traceSplits(ctx, c.Trace, halfLife, translate.Class(class).StoredBytes); err != nil {
			return nil, err
		}
	}
	return &sizing.Logged{
		Class: class, Splits: splits,
		Load: tuner.Load{
			Rate: units.Round(w.ReadRate, 3), Burstiness: units.Round(tuner.Denoise(w.Burstiness), 2), Sizes: w.ReadSizes,
			WriteRate: units.Round(w.WriteRate, 3), WriteSizes: w.WriteSizes,
		},
		Source: fmt.Sprintf("from a log of %s and %s in %s, with %d skipped", units.Count(w.Reads, "read"), units.Count(w.Writes, "write"), units.Seconds(w.Seconds), w.Skipped),
	}, nil
}

func (c *Command) tracedClass(classes []*v1alpha1.CodedStorageClass) (*v1alpha1.CodedStorageClass, error) {
	if c.TraceClass != "" {
		classes = slices.DeleteFunc(slices.Clone(classes), func(class *v1alpha1.CodedStorageClass) bool { return class.Name != c.TraceClass })
	}
	switch {
	case len(classes) == 1:
		return classes[0], nil
	case c.TraceClass != "":
		return nil, fmt.Errorf("--trace-class must name one class, and %d are named %q", len(classes), c.TraceClass)
	case len(classes) == 0:
		return nil, errors.New("--trace gives a class its workload, and there is no class")
	}
	return nil, fmt.Errorf("--trace gives one class its workload, and there are %d: name it with --trace-class", len(classes))
}
