package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// A stage is one row of the last table: all that the gateway saw in a while, and the class at its end.
// The status alone would not do, since at this pace its percentile rests on a hundred reads.
type stage struct {
	class   *v1alpha1.CodedStorageClass
	traffic tuner.Traffic
	latency tuner.Latency
}

// measure watches the load for a while, and keeps that as a stage.
func (d *demo) measure(ctx context.Context) error {
	scraper := observe.NewScraper()
	defer scraper.Close()
	var seen observe.Observer
	sample := func() error {
		samples, err := scraper.Scrape(ctx, []string{strings.TrimPrefix(d.system.Endpoints().Admin, "http://")})
		seen.Add(time.Now(), giveUpAfter, samples, nil)
		return err
	}
	if err := sample(); err != nil {
		return err
	}
	started := time.Now()
	err := d.await(ctx, func(class *v1alpha1.CodedStorageClass) (string, bool) {
		elapsed := time.Since(started)
		return fmt.Sprintf("reading      %s %s", bar(int(elapsed), int(watchFor)), latencies(class)), elapsed >= watchFor
	})
	if err != nil {
		return err
	}
	err = sample()
	class := d.class()
	d.stages = append(d.stages, stage{class, seen.Traffic(className), seen.Latency(className, translate.Class(class).SLO, time.Time{})})
	return err
}

// recoded reports whether any stage had another code than the first.
func (d *demo) recoded() bool {
	return slices.ContainsFunc(d.stages, func(s stage) bool { return s.class.Status.Plan.Code != d.stages[0].class.Status.Plan.Code })
}
