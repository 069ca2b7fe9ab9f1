package control_test

import (
	"errors"
	"net"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/test/expect"
)

func TestSaysWhatKofnPlanSays(t *testing.T) {
	f := newFixture(t)
	f.addClass("tight").Spec.SLO.Latency.Duration = time.Millisecond
	f.addClass("wild").Spec.Durability.TolerateFailures = new(int32(7))
	store, offline := f.in.Store.DeepCopy(), control.CopyAll(f.in.Classes)
	problem, err := translate.Problem(store, offline, nil)
	expect.NoError(t, err)
	outcome, err := translate.Solve(t.Context(), f.in.Store, problem, planner.Options{})
	expect.NoError(t, err)
	outcome.Apply(store, pools.Set{Classes: offline}, metav1.Now())

	f.await(f.hot, "Ready=True", "Feasible=True")
	f.await(f.in.Classes[1], "Ready=True", "Feasible=False/SLOUnreachable")
	f.await(f.in.Classes[2], "Ready=False/NoDurableCode", "Feasible=False/NoDurableCode")
	f.await(f.in.Store, "Ready=True")
	for i, class := range f.in.Classes {
		got, want := condition(class, "Feasible"), condition(offline[i], "Feasible")
		if got.Message != want.Message || !reflect.DeepEqual(class.Status.Plan, offline[i].Status.Plan) {
			t.Errorf("%s: the loop has %+v, %q\nand kofn plan %+v, %q", class.Name, class.Status.Plan, got.Message, offline[i].Status.Plan, want.Message)
		}
	}
}

func TestAnEditConvergesOnlyOnTheMoversWord(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	resume := f.stall()

	f.hot.Spec.Code.DataChunks, f.hot.Generation = 2, 2
	expect.Eventually(f.t, "the edit is planned", func() bool {
		_ = f.step()
		if converged := condition(f.hot, "Converged"); converged.Status == metav1.ConditionTrue {
			t.Fatalf("converged with no mover: %+v", converged)
		}
		return condition(f.hot, "Ready").ObservedGeneration == 2 && condition(f.hot, "Ready").Status == metav1.ConditionTrue
	})
	if got := f.Config().Class("hot"); got.K != 2 || f.hot.Status.Plan.DataChunks != 2 || f.hot.Status.Progress.ObjectsToMove != 4 {
		t.Fatalf("published %+v with status %+v", got, f.hot.Status)
	}
	resume()
	f.await(f.hot, "Converged=True")
	if codes := f.hot.Status.Codes; len(codes) != 1 || codes[0].DataChunks != 2 || codes[0].Objects != 4 {
		t.Errorf("codes: %+v", codes)
	}
	for _, reason := range []string{"Planned", "Reencoding", "Converged"} {
		if !slices.ContainsFunc(f.events, func(e control.Event) bool { return e.Class == "hot" && e.Reason == reason }) {
			t.Errorf("no event %s in %+v", reason, f.events)
		}
	}

	// An SLO out of reach moves nothing.
	layout := f.Config().Layout
	f.hot.Spec.Code.DataChunks, f.hot.Spec.SLO.Latency.Duration, f.hot.Generation = 0, time.Millisecond, 3
	f.await(f.hot, "Ready=True", "Feasible=False", "Converged=True")
	if f.read(0); f.Config().Layout != layout {
		t.Errorf("the code changed to %+v", f.hot.Status.Plan)
	}
}

func TestAQuietStoreStaysAsItIs(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	f.await(f.in.Store, "Ready=True", "Redundant=True")
	f.restart() // The writes would take minutes to leave the window.
	f.await(f.in.Store, "Ready=True", "Redundant=True")
	statuses, revision := f.statuses(), f.Config().Revision
	f.events = nil
	for _, between := range []func(){func() {}, f.restart} {
		between()
		expect.NoError(t, f.step())
		if got := f.statuses(); got != statuses || len(f.events) > 0 || f.Config().Revision != revision {
			t.Fatalf("status was\n%s\nand is\n%s\nwith events %v and revision %d, was %d", statuses, got, f.events, f.Config().Revision, revision)
		}
	}

	// Even with its checkpoint spoilt, it comes to the same code.
	layout := f.Config().Layout
	f.restart()
	f.in.Store.Status.Checkpoint, f.hot.Status = "{", v1alpha1.CodedStorageClassStatus{}
	f.await(f.hot, "Ready=True", "Converged=True")
	if f.Config().Layout != layout {
		t.Errorf("the code changed to %+v", f.hot.Status.Plan)
	}
}

func TestAChangeOrAHeartbeatRenewsTheUpdateTime(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	f.await(f.in.Store, "Ready=True", "Redundant=True")
	renewed := func(age time.Duration) bool {
		old := metav1.NewTime(time.Now().Add(-age))
		f.in.Store.Status.UpdateTime = new(old)
		expect.NoError(t, f.step())
		return !f.in.Store.Status.UpdateTime.Equal(&old)
	}
	// Other files on this machine can change how full the nodes are, but not at every step.
	expect.Eventually(t, "an idle step leaves the time alone", func() bool { return !renewed(40 * time.Second) })
	if !renewed(time.Minute) {
		t.Error("an idle store has no heartbeat")
	}
	if f.in.Store.Status.MissingChunks = 1; !renewed(2 * time.Second) {
		t.Error("a change left the time alone")
	}
	for range 3 {
		if f.read(0); !renewed(40*time.Second) || f.in.Store.Status.GatewayOverhead == nil {
			t.Errorf("with reads, the status is %+v", f.in.Store.Status)
		}
	}
}

func TestReadsAreObserved(t *testing.T) {
	f := newFixture(t)
	f.in.Sidecars, f.in.Gateways = f.in.Gateways, nil
	f.await(f.hot, "Feasible=True", "SLOMet=Unknown/TooFewReads")
	f.await(f.in.Store, "Ready=False/NoGateway")
	f.in.Gateways = f.in.Sidecars
	f.fill()
	f.awaitCount()
	f.in.Gateways = nil
	for i := range 150 {
		f.read(i % 4)
	}
	f.await(f.hot, "SLOMet=True")
	if o := f.hot.Status.Observed; o.Reads != 150 || o.Latency == nil || o.ReadsPerSecond <= 0 || o.Workload == nil || o.Workload.Sizes[0].Bytes != 64<<10 {
		t.Errorf("observed: %+v", o)
	}

	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(f.loop)
	if n, err := testutil.GatherAndCount(registry, "kofn_class_observed_latency_seconds", "kofn_class_slo_budget_ratio"); n != 2 || err != nil {
		t.Errorf("%d series, %v", n, err)
	}
}

func TestTheFirstClassKeepsWhatTwoClaim(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Buckets = []string{"shared"}
	f.await(f.hot, "Ready=True")
	rival := f.addClass("a-rival")
	rival.Spec.Default, rival.Spec.Buckets = true, []string{"shared", "own"}
	slices.Reverse(f.in.Classes)
	f.await(rival, "Feasible=True", "Ready=False/Conflict")
	f.await(f.hot, "Ready=True")
	if got := f.Config().Class("a-rival"); got.Default || !slices.Equal(got.Buckets, []string{"own"}) || !f.Config().Class("hot").Default {
		t.Errorf("published %+v", f.Config().Classes)
	}
	f.hot.Spec.Default, f.hot.Spec.Buckets = false, nil
	f.await(rival, "Ready=True")
}

func TestADeletedClassStaysUntilItIsEmpty(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	f.in.Classes = nil
	for range 3 {
		expect.NoError(t, f.step())
	}
	if class := f.Config().Class("hot"); class == nil || class.Default {
		t.Fatalf("published %+v", class)
	}
	for i := range 4 {
		f.read(i)
		expect.NoError(t, f.Objects.Delete(t.Context(), "bucket", string(rune('0'+i)), nil))
	}
	expect.Eventually(f.t, "the class has left", func() bool { return f.step() == nil && len(f.Config().Classes) == 0 })
}

func TestHealth(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.await(f.in.Store, "Ready=True", "Redundant=True")
	f.Nodes[0].Stop()
	f.await(f.in.Store, "Ready=True", "Redundant=False/NodesDown")
	if nodes := f.in.Store.Status.Nodes; nodes[0] != (v1alpha1.NodeStatus{Health: v1alpha1.NodeDown}) || nodes[1].Health != v1alpha1.NodeUp || nodes[1].UsedBytes == 0 {
		t.Errorf("nodes: %+v", nodes)
	}
	f.Nodes[1].Stop()
	f.await(f.in.Store, "Ready=False/TooFewNodes")
	f.Nodes[0].Start()
	f.Nodes[1].Start()
	f.await(f.in.Store, "Ready=True", "Redundant=True")

	// A node that comes back empty answers, and must not pass for whole.
	f.stopMover()
	f.Nodes[0].Replace(nil)
	f.await(f.in.Store, "Redundant=Unknown/Auditing")
	f.StartMover()
	f.await(f.in.Store, "Redundant=True")
	if got := len(f.Nodes[0].Chunks()); got != 4 {
		t.Errorf("redundant with %d of node 0's 4 chunks", got)
	}

	f.in.Nodes[3].Address, f.in.Nodes[4].Address = f.in.Nodes[4].Address, f.in.Nodes[3].Address
	f.await(f.in.Store, "Redundant=False/ForeignVolume")
}

func TestAnIndexThatDoesNotAnswer(t *testing.T) {
	f := newFixture(t)
	f.await(f.hot, "Ready=True", "Converged=True")
	mute, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	expect.NoError(t, err)
	defer mute.Close()
	plan := f.hot.Status.Plan
	f.in.Index = []string{mute.Addr().String()}
	if err := f.step(); !errors.Is(err, index.ErrUnavailable) {
		t.Fatalf("error: %v", err)
	}
	if condition(f.in.Store, "Ready").Reason != "IndexUnavailable" || condition(f.hot, "Converged").Status != metav1.ConditionUnknown || f.hot.Status.Plan != plan {
		t.Errorf("status: %s", f.statuses())
	}
	f.in.Index = []string{f.IndexAddress}
	f.await(f.hot, "Ready=True", "Converged=True")
}

func TestDraining(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	layout := f.Config().Layout
	f.in.Store.Spec.Nodes = 2
	f.await(f.in.Store, "Draining=False/DrainRefused", "Ready=True")
	if message := condition(f.in.Store, "Draining").Message; !strings.Contains(message, "tolerateFailures") || f.Config().Layout != layout || len(f.loop.Drained()) > 0 {
		t.Fatalf("%q, with %+v", message, f.Config())
	}

	// Nodes that hold chunks stay published, even if the caller forgets them.
	all := f.in.Nodes
	f.in.Nodes = all[:2]
	if expect.NoError(t, f.step()); len(f.Config().Nodes) != 5 {
		t.Fatalf("published %+v", f.Config().Nodes)
	}

	f.in.Nodes, f.in.Store.Spec.Nodes = all, 4
	expect.Eventually(f.t, "the node is drained", func() bool { return f.step() == nil && len(f.loop.Drained()) > 0 })
	if left := f.Nodes[4].Chunks(); len(left) > 0 || f.hot.Status.Plan.ToleratesFailures < 2 {
		t.Fatalf("drained with %v left, at %+v", left, f.hot.Status.Plan)
	}
	f.in.Nodes = all[:4]
	f.Nodes[4].Stop()
	f.await(f.in.Store, "Ready=True", "Redundant=True")
	if f.read(0); len(f.Config().Nodes) != 4 || condition(f.in.Store, "Draining").Type != "" {
		t.Errorf("published %+v with status %+v", f.Config().Nodes, f.in.Store.Status)
	}
}

func TestAMoveWaitsForItsWindow(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	window := func(from, to time.Duration) []v1alpha1.MoveWindow {
		return []v1alpha1.MoveWindow{{Start: time.Now().UTC().Add(from).Format("15:04"), End: time.Now().UTC().Add(to).Format("15:04")}}
	}
	f.in.Store.Spec.MoveWindows = window(2*time.Hour, 3*time.Hour)
	f.hot.Spec.Code.DataChunks, f.hot.Generation = 2, 2
	f.await(f.hot, "Ready=True", "Converged=False/AwaitingWindow")
	expect.Eventually(t, "the move is counted", func() bool { return f.step() == nil && f.hot.Status.Progress.BytesToWrite > 0 })
	if p := f.hot.Status.Progress; p.Percent != 0 || p.BytesToWrite <= p.BytesToMove || p.TimeLeft != nil {
		t.Errorf("status: %s", f.statuses())
	}
	f.in.Store.Spec.MoveWindows = window(-time.Hour, time.Hour)
	f.await(f.hot, "Converged=True")
}

func TestAPausedStoreMovesNothing(t *testing.T) {
	f := newFixture(t)
	f.fill()
	f.awaitCount()
	f.in.Store.Annotations = map[string]string{v1alpha1.PausedAnnotation: "true"}
	f.hot.Spec.Code.DataChunks, f.hot.Generation = 2, 2
	f.await(f.hot, "Ready=True", "Converged=True")
	if s := f.hot.Status; !f.Config().Paused || s.Plan.DataChunks != 3 || s.Recommended == nil || s.Recommended.DataChunks != 2 {
		t.Fatalf("status: %s", f.statuses())
	}
	f.in.Store.Annotations = nil
	f.await(f.hot, "Converged=True")
	if s := f.hot.Status; s.Codes[0].DataChunks != 2 || s.Recommended != nil {
		t.Errorf("status: %s", f.statuses())
	}
}

// stall stops the mover but keeps its last report in force, as if it were busy.
func (f *fixture) stall() (resume func()) {
	const key = "/kofn/report"
	ctx := f.t.Context()
	report, err := f.Etcd.Get(ctx, key)
	expect.NoError(f.t, err)
	f.stopMover()
	expect.Eventually(f.t, "the mover's report is gone", func() bool { left, err := f.Index.Report(ctx); return err == nil && left == nil })
	_, err = f.Etcd.Put(ctx, key, string(report.Kvs[0].Value))
	expect.NoError(f.t, err)
	return func() { f.StartMover() }
}
