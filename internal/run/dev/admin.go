package dev

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/run/role"
)

const scrapeTimeout = 2 * time.Second

func (s *System) adminHandler() http.Handler {
	own, scraper := prometheus.NewRegistry(), observe.NewScraper()
	own.MustRegister(s.loop)
	gather := prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		workers := s.workers()
		all := append(make(prometheus.Gatherers, len(workers)), own)
		var scrapes sync.WaitGroup
		for i, w := range workers {
			scrapes.Go(func() {
				families, err := scrape(scraper, w)
				all[i] = prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) { return families, err })
			})
		}
		scrapes.Wait()
		return all.Gather()
	})
	mux := role.AdminMux(gather, func() error { return s.Status().Ready() })
	mux.HandleFunc("GET /status", func(w http.ResponseWriter, _ *http.Request) {
		status := s.Status()
		all := manifest.NewList([]*v1alpha1.CodedStore{status.Store}, status.Classes)
		manifest.Append(&all, v1alpha1.KindBucket, status.Buckets)
		manifest.Append(&all, v1alpha1.KindKey, status.Keys)
		list, err := all.JSON()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(list) // It fails only if the client has left.
	})
	return mux
}

// scrape returns a role's metrics, with its name in the label that Prometheus gives a pod's.
func scrape(scraper *observe.Scraper, w *worker) ([]*dto.MetricFamily, error) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	families, err := scraper.Fetch(ctx, w.addresses().Admin)
	for _, family := range families {
		for _, metric := range family.Metric {
			metric.Label = append(metric.Label, &dto.LabelPair{Name: new("pod"), Value: &w.name})
		}
	}
	return families, err
}
