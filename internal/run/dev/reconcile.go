package dev

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// pause returns the time until the next step. Each step scrapes every role, which delays the reads that it
// meets, so steps are frequent only while something is changing or the pace calls for it.
func (s *System) pause() time.Duration {
	const shortest, longest, inProduction = 500 * time.Millisecond, 2 * time.Second, 5 * time.Second
	status := s.Status()
	settled := status.Ready() == nil && !slices.ContainsFunc(status.Classes, func(c *v1alpha1.CodedStorageClass) bool {
		return !meta.IsStatusConditionTrue(c.Status.Conditions, v1alpha1.ConditionConverged)
	})
	if !settled {
		return shortest
	}
	return min(max(time.Duration(float64(inProduction)/max(s.options.Pace, 1)), shortest), longest)
}

// reconcile is the only writer of the status, once the system has started.
func (s *System) reconcile(ctx context.Context) {
	var lastProblem string
	for {
		problem := ""
		if err := s.step(ctx); err != nil && ctx.Err() == nil {
			if problem = err.Error(); problem != lastProblem {
				s.options.Logger.Warn("the control loop has a problem", "error", err)
			}
		}
		lastProblem = problem
		select {
		case <-ctx.Done():
			return
		case a := <-s.applied:
			a.result <- s.apply(ctx, a.set)
		case <-time.After(s.pause()):
		}
	}
}

func (s *System) apply(ctx context.Context, set *manifest.Set) error {
	if err := checkOneStore(set); err != nil {
		return err
	}
	old := s.Status()
	next, err := old.apply(set)
	if err != nil {
		return err
	}
	// The new nodes are recorded before any can be given a chunk.
	if err := errors.Join(s.home.discardKeys(old.Keys, next.Keys), s.home.saveStatus(next)); err != nil {
		return err
	}
	s.status.Store(next)
	for _, w := range s.chunks.list() {
		if node := pools.Named(0, strings.TrimPrefix(w.name, "chunk-")); *s.chunkRole(next, node) != *s.chunkRole(old, node) {
			w.restartAs(ctx, s.chunkRole(next, node))
		}
	}
	return nil
}

func (s *System) step(ctx context.Context) error {
	next := s.Status().clone()
	if err := s.resize(ctx, next); err != nil {
		return err
	}
	in := control.Input{
		Store: next.Store, Classes: next.Classes, Buckets: next.Buckets, Keys: s.home.deliverKeys(next.Keys), TLS: s.tls, Pace: s.options.Pace, SharesProcessors: true,
		Index: s.access.Endpoints, IndexDatabase: index.Database{URL: s.options.IndexURL}, Gateways: []string{s.gateway.addresses().Admin},
	}
	spec, nodes := &next.Store.Spec, next.nodes()
	for i, w := range s.chunks.list() {
		node := translate.Node{ID: nodes[i], Domain: pools.Assumed(spec, nodes[i]), Size: pools.Find(pools.All(spec), nodes[i].Pool).Volume.Size.Value()}
		in.Nodes = append(in.Nodes, control.Node{Node: node, Address: w.addresses().Listen, Admin: w.addresses().Admin})
	}
	events, err := s.loop.Step(ctx, in)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	next.run(slices.DeleteFunc(nodes, func(node pools.Node) bool { return slices.Contains(s.loop.Drained(), node) }))
	next.Buckets = slices.DeleteFunc(next.Buckets, func(b *v1alpha1.CodedBucket) bool { return control.Released(b, b.Status.Conditions) })
	endpoints := s.Endpoints()
	next.Store.Status.Endpoint = endpoints.S3
	s.status.Store(next)
	for _, event := range events {
		if s.options.OnEvent != nil {
			s.options.OnEvent(event)
		}
	}
	return errors.Join(err, s.home.saveStatus(next), s.home.saveEndpoints(endpoints))
}
