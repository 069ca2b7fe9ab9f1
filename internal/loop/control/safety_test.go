package control_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func TestStatusSaysHowSafeAClassIsAndWarnsOnce(t *testing.T) {
	f := newFixture(t)
	for i, domain := range []string{"a", "a", "b", "b", "c"} {
		f.in.Nodes[i].Domain = domain
	}
	f.hot.Spec.Code = v1alpha1.Code{TotalChunks: 5, DataChunks: 3}
	f.await(f.hot, "Ready=True")
	empty := *f.hot.Status.Plan
	f.fill()
	f.awaitCount()
	plan, warnings := f.hot.Status.Plan, f.hot.Status.Warnings
	if plan.WritableWithFailures != 1 || plan.ToleratesDomainFailures != 1 || plan.WritableWithDomainFailures != 0 || len(warnings) != 1 || warnings[0].Reason != "NotWritable" {
		t.Errorf("%+v has the warnings %+v", plan, warnings)
	}
	if plan.RebuildTime.Duration >= empty.RebuildTime.Duration || plan.Nines <= empty.Nines {
		t.Errorf("with four objects it is %+v, and planned for full disks %+v", plan, empty)
	}
	if events := slices.DeleteFunc(f.events, func(e control.Event) bool { return e.Reason != "NotWritable" }); len(events) != 1 {
		t.Errorf("the events are %+v", events)
	}
}

func TestAnEmptiedDiskCountsAsAFailureAndARestartDoesNot(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code = v1alpha1.Code{TotalChunks: 5, DataChunks: 3}
	f.await(f.hot, "Ready=True")
	for i := range 20 {
		data := bytes.Repeat([]byte{byte(i)}, 32<<10)
		expect.Value(f.Objects.Put(t.Context(), object.PutRequest{Bucket: "bucket", Key: fmt.Sprint(i), Body: object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}}))
	}
	f.Nodes[0].Stop()
	f.await(f.in.Store, "Redundant=False/NodesDown")
	f.Nodes[0].Start()
	f.await(f.in.Store, "Redundant=True")
	before := f.hot.Status.Plan.Nines
	if seen := f.in.Store.Status.Repairs; len(seen.Failures) > 0 {
		t.Errorf("a restart counts: %+v", seen)
	}

	// With too few others to rebuild it from, the disk stays empty for as long as it takes to be seen.
	f.Nodes[0].Stop()
	f.Nodes[1].Stop()
	f.Nodes[2].Replace(nil)
	expect.Eventually(t, "the failure is seen", func() bool { return f.step() == nil && len(f.in.Store.Status.Repairs.Failures) > 0 })
	f.restart()
	f.Nodes[0].Start()
	f.Nodes[1].Start()
	f.await(f.in.Store, "Redundant=True")
	if seen := f.in.Store.Status.Repairs; len(seen.Failures) != 1 || seen.Failures[0].Node != 2 || f.hot.Status.Plan.Nines >= before {
		t.Errorf("after %+v, the nines went from %v to %v", seen, before, f.hot.Status.Plan.Nines)
	}
}

func TestStatusPromisesNoMoreDomainsThanTheIndexSurvives(t *testing.T) {
	f := newFixture(t)
	for i, domain := range []string{"a", "b", "c", "d", "e"} {
		f.in.Nodes[i].Domain = domain
	}
	f.await(f.hot, "Ready=True")
	for members, want := range map[string]int32{"a,b,c": 1, "a,b,a": 0, "a,b,": 0} {
		f.in.Store.Status.IndexDomains = strings.Split(members, ",")
		expect.NoError(t, f.step())
		plan, warned := f.hot.Status.Plan, slices.ContainsFunc(f.hot.Status.Warnings, func(w v1alpha1.Warning) bool { return w.Reason == "IndexDomains" })
		if plan.ToleratesFailures != 2 || plan.ToleratesDomainFailures != want || plan.WritableWithDomainFailures != want || warned != (want == 0) {
			t.Errorf("with the index in %s: %+v, and the warnings %+v", members, plan, f.hot.Status.Warnings)
		}
	}
}
