//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/test/expect"
)

// TestLoadRisesAndFalls edits no spec. The operator's clock runs 60 times faster than in production.
func TestLoadRisesAndFalls(t *testing.T) {
	const declared, peak = 60, 330
	kubectl(t, "apply", "--filename", "namespace.yaml")
	restartEmpty(t, `["operator", "--pace=60"]`)
	defer restartEmpty(t, `["operator"]`)
	defer func() {
		if t.Failed() {
			describe(t)
		}
	}()
	kubectl(t, "apply", "--filename", "tuning.yaml")
	secret := awaitStore(t, "Ready=True", "Redundant=True").Status.CredentialsSecret
	connect(t, secret)
	keys := get[corev1.Secret](t, "secret/"+secret).Data
	objects, err := s3load.NewObjects(s3load.Target{
		Endpoint: endpoint, Bucket: bucket, AccessKey: string(keys["AWS_ACCESS_KEY_ID"]), SecretKey: string(keys["AWS_SECRET_ACCESS_KEY"]),
	}, 40, 32<<10)
	expect.NoError(t, err)
	expect.NoError(t, objects.Create(t.Context(), func(int, int) {}))

	began := time.Now()
	stage := func(name string, want func(*v1alpha1.CodedStorageClassStatus) bool, conditions ...string) (status v1alpha1.CodedStorageClassStatus) {
		expect.Success(t, func() error {
			class := get[v1alpha1.CodedStorageClass](t, "csc/hot")
			if status = class.Status; status.Observed == nil || status.Observed.Latency == nil || !want(&status) {
				return fmt.Errorf("waiting for %q, the status is %+v", name, status)
			}
			return hold(status.Conditions, 1, conditions)
		})
		t.Logf("%v, %s: %v reads a second at %s, p99 %v", time.Since(began).Round(time.Second), name, status.Observed.ReadsPerSecond, status.Plan.Code, status.Observed.Latency.Duration)
		return status
	}
	type status = v1alpha1.CodedStorageClassStatus
	defer read(t, objects, declared)()
	first := stage("as declared", func(*status) bool { return true }, "SLOMet=True", "Converged=True")
	stopSurge := read(t, objects, peak-declared)
	defer stopSurge()
	stage("the SLO is missed", func(s *status) bool { return s.Observed.ReadsPerSecond > peak/2 }, "SLOMet=False")
	cured := stage("re-encoded", func(s *status) bool { return s.Plan.Overhead > first.Plan.Overhead }, "SLOMet=True", "Converged=True")
	stopSurge()
	last := stage("the load has fallen", func(s *status) bool { return s.Plan.Overhead < cured.Plan.Overhead }, "SLOMet=True", "Converged=True")
	for _, decision := range last.History {
		t.Logf("%s %s: %s", decision.Time.Format(time.TimeOnly), decision.Reason, decision.Message)
	}
}

// restartEmpty removes the namespace's store and its data, and gives the operator new arguments.
func restartEmpty(t *testing.T, args string) {
	kubectl(t, "delete", "codedstore", "--all", "--cascade=foreground", "--timeout", expect.Patience.String())
	kubectl(t, "delete", "csc,pvc,secret", "--all", "--timeout", expect.Patience.String())
	kubectl(t, "patch", "--namespace=kofn-system", "deployment/kofn-operator", "--type=json",
		"--patch", `[{"op": "replace", "path": "/spec/template/spec/containers/0/args", "value": `+args+`}]`)
	kubectl(t, "rollout", "status", "--namespace=kofn-system", "deployment/kofn-operator", "--timeout", expect.Patience.String())
}

// read makes requests until stop is called. An overloaded store may refuse some, so failures are only counted.
func read(t *testing.T, objects *s3load.Objects, rate float64) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		result := s3load.Run(ctx, s3load.Shape{Rate: rate, Duration: 4 * expect.Patience}, objects.Get)
		t.Logf("%d of %d reads at %v a second failed. %s", result.Failed, result.Requests, rate, result.FirstError)
	})
	return func() { cancel(); running.Wait() }
}
