package controllers

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// collector reports the status of the stores and classes in the cache, so that a
// deleted one leaves no series behind. Only the leader reports.
type collector struct {
	cache   client.Reader
	elected <-chan struct{}
}

func (collector) Describe(out chan<- *prometheus.Desc) { control.DescribeStatus(out) }

func (c collector) Collect(out chan<- prometheus.Metric) {
	select {
	case <-c.elected:
	default:
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	var stores v1alpha1.CodedStoreList
	var classes v1alpha1.CodedStorageClassList
	if err := errors.Join(c.cache.List(ctx, &stores), c.cache.List(ctx, &classes)); err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
	}
	for i := range stores.Items {
		control.CollectStore(out, &stores.Items[i])
	}
	for i := range classes.Items {
		control.CollectClass(out, &classes.Items[i])
	}
}
