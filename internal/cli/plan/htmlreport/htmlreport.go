// Package htmlreport writes the plans of "kofn plan" as one HTML page. The page has no
// script and refers to no other file, so it can be mailed or attached to a review.
package htmlreport

import (
	"context"
	_ "embed" // for go:embed
	"html/template"
	"io"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
)

//go:embed page.html
var pageSource string

type storeSection struct {
	Title   string
	Facts   []sizing.Fact
	Classes []classSection
}

type classSection struct {
	sizing.Class
	Failures sizing.Table
	Figures  []figure
	// Bounds is nil if the class has no plan.
	Bounds *figure
}

type figure struct {
	chart   plot.Chart
	Caption string
}

// SVG is safe to embed as it is, because package plot escapes every label.
func (f figure) SVG() template.HTML { return template.HTML(plot.SVG(1, f.chart)) }

// Write renders stores that were planned with sizing.Options.Compare and Charts. It runs
// some more simulations. Source names the file that was planned.
func Write(ctx context.Context, w io.Writer, source string, stores []sizing.Store) error {
	page := struct {
		Source string
		Stores []storeSection
	}{Source: source}
	for _, store := range stores {
		section, err := describe(ctx, store)
		if err != nil {
			return err
		}
		page.Stores = append(page.Stores, section)
	}
	layout, err := template.New("page").Parse(pageSource)
	if err != nil {
		return err
	}
	return layout.Execute(w, page)
}

func describe(ctx context.Context, store sizing.Store) (section storeSection, err error) {
	section = storeSection{Title: store.Title(), Facts: store.Facts()}
	var outages []outage
	var loads []loadPoint
	if len(store.Problem.Classes) > 0 {
		if outages, err = simulateOutages(ctx, store); err == nil {
			loads, err = simulateLoads(ctx, store)
		}
	}
	for _, object := range store.Classes {
		class := classSection{Class: store.Describe(object)}
		if i := store.Index(object.Name); i >= 0 && err == nil {
			class.Failures, class.Bounds = failureTable(store, i, outages), new(figure)
			class.Figures = []figure{loadFigure(store, i, loads), frontierFigure(store, i), distributionFigure(store, i)}
			*class.Bounds, err = boundsFigure(ctx, store, i)
		}
		section.Classes = append(section.Classes, class)
	}
	return section, err
}
