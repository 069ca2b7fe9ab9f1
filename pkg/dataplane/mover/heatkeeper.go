package mover

import (
	"context"
	"errors"
	"maps"
	"math"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// A heatKeeper is the leader's. It adds the gateways' reads to a sketch for each class that has tiering, and stores those for all movers.
type heatKeeper struct {
	*Mover
	classes map[string]*keptHeat
	// tidy says that the index has the heat of no other class.
	tidy bool
}

type keptHeat struct {
	records.Heat
	sketch *tiering.Sketch
}

func (k *heatKeeper) step(ctx context.Context) (err error) {
	config := k.cluster.Current().Config
	tracked := func(name string) bool { return config.Class(name) != nil && config.Class(name).Tiering.HalfLife > 0 }
	before := len(k.classes)
	if maps.DeleteFunc(k.classes, func(name string, _ *keptHeat) bool { return !tracked(name) }); len(k.classes) < before || !k.tidy {
		err = errors.Join(k.index.ForgetHeat(ctx, tracked), k.index.TakeReads(ctx, func(*records.ReadBatch) {}))
		k.tidy = err == nil
	}
	for _, class := range config.Classes {
		if tracked(class.Name) && k.classes[class.Name] == nil {
			if err := k.resume(ctx, class.Name); err != nil {
				return err
			}
		}
	}
	if len(k.classes) == 0 {
		return err
	}
	err = errors.Join(err, k.index.TakeReads(ctx, k.add))
	for name, h := range k.classes {
		err = errors.Join(err, k.store(ctx, config.Class(name), h))
	}
	return err
}

// resume takes up the stored heat. The time in which no mover counted reads does not fade it.
func (k *heatKeeper) resume(ctx context.Context, class string) error {
	stored, levels, err := readHeat(ctx, k.index, class)
	if err != nil {
		return err
	}
	h := &keptHeat{Heat: records.Heat{Since: records.Now()}, sketch: tiering.NewSketch(levels)}
	if stored != nil {
		h.Heat, h.sketch.Reads = *stored, stored.Reads
	}
	h.At, k.classes[class] = records.Now(), h
	return nil
}

func (k *heatKeeper) add(batch *records.ReadBatch) {
	h := k.classes[batch.Class]
	if h == nil {
		return
	}
	h.sketch.Reads[tiering.Exempt] += float64(batch.Small)
	h.Lately, h.ColdLately = h.Lately+float64(batch.Small), h.ColdLately+float64(batch.Cold)
	for _, o := range batch.Objects {
		h.sketch.Add(o.ID, o.Reads, o.Heat, o.New)
		h.Lately += float64(o.Reads)
	}
}

func (k *heatKeeper) store(ctx context.Context, class *records.Class, h *keptHeat) error {
	now := records.Now()
	passed := now.Time().Sub(h.At.Time())
	if passed.Abs() < class.Tiering.Period() {
		return nil
	}
	halfLives := max(passed.Seconds(), 0) / class.Tiering.HalfLife.Seconds()
	h.sketch.Fade(halfLives)
	lately := math.Exp2(-8 * halfLives)
	h.At, h.Reads, h.Lately, h.ColdLately = now, h.sketch.Reads, lately*h.Lately, lately*h.ColdLately
	return k.index.PutHeat(ctx, class.Name, &h.Heat, h.sketch.Snapshot())
}
