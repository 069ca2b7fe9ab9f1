package translate

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func limit(d time.Duration) *metav1.Duration { return &metav1.Duration{Duration: d} }

func newClass(name string, change func(*v1alpha1.CodedStorageClassSpec)) *v1alpha1.CodedStorageClass {
	class := &v1alpha1.CodedStorageClass{ObjectMeta: metav1.ObjectMeta{Name: name, Generation: 7}}
	class.Spec.Workload = v1alpha1.Workload{ReadsPerSecond: 20, ObjectSize: resource.MustParse("1Mi")}
	class.Spec.SLO.Latency = limit(100 * time.Millisecond)
	if change != nil {
		change(&class.Spec)
	}
	return class
}

// plan plans classes on six hard disks, and fills in their status.
func plan(t *testing.T, classes ...*v1alpha1.CodedStorageClass) Outcome {
	t.Helper()
	store := &v1alpha1.CodedStore{Spec: v1alpha1.CodedStoreSpec{Nodes: 6, FailureDomains: 3}}
	problem, err := Problem(store, classes, nil)
	if err != nil {
		t.Fatal(err)
	}
	outcome, err := Solve(t.Context(), store, problem, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	outcome.Apply(store, pools.Set{Classes: classes}, metav1.Unix(1, 0))
	return outcome
}

func requireFeasible(t *testing.T, class *v1alpha1.CodedStorageClass, status metav1.ConditionStatus, reason string, phrases ...string) {
	t.Helper()
	c := meta.FindStatusCondition(class.Status.Conditions, v1alpha1.ConditionFeasible)
	if c == nil || c.Status != status || c.Reason != reason || c.ObservedGeneration != 7 {
		t.Fatalf("class %s: condition %+v, want %s because %s", class.Name, c, status, reason)
	}
	for _, phrase := range phrases {
		if !strings.Contains(c.Message, phrase) {
			t.Errorf("class %s: %q lacks %q", class.Name, c.Message, phrase)
		}
	}
}

func TestEveryFieldReachesThePlanner(t *testing.T) {
	store := &v1alpha1.CodedStore{Spec: v1alpha1.CodedStoreSpec{
		Nodes: 3, FailureDomains: 2, Gateways: 5, Volume: v1alpha1.Volume{Size: resource.MustParse("1G")},
		Disk: v1alpha1.Disk{Preset: "nvme", ReadTime: limit(time.Second / 8), AnnualFailureRate: 0.01}, RepairAfter: limit(time.Hour), TopologyKey: "example.com/rack",
	}}
	class := newClass("hot", func(s *v1alpha1.CodedStorageClassSpec) {
		s.Workload.Burstiness, s.Workload.StoredBytes = new(4.0), new(resource.MustParse("1k"))
		s.SLO = v1alpha1.SLO{
			Percentile: 99.9, Latency: limit(time.Second), Mean: limit(time.Second / 2), HeadroomPercent: new(int32(0)), HoldsWith: "OneNodeSlow",
		}
		s.Durability = v1alpha1.Durability{TolerateFailures: new(int32(0)), TolerateDomainFailures: 1, Nines: 9.5, WritableWithFailures: new(int32(2))}
		s.Code, s.MaxOverhead, s.Objective = v1alpha1.Code{TotalChunks: 3, DataChunks: 2, Groups: 1, MaxTotalChunks: 4}, 1.5, "Energy"
	})
	got, err := Problem(store, []*v1alpha1.CodedStorageClass{class}, nil)
	if err != nil {
		t.Fatal(err)
	}
	want := planner.Class{
		Name: "hot", Rate: 20, Burstiness: 4, Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}}, StoredBytes: 1000,
		SLO:                    planner.SLO{Percentile: 99.9, Latency: 1, Mean: 0.5, HoldsWith: planner.OneNodeSlow},
		TolerateDomainFailures: 1, Pin: planner.Code{N: 3, K: 2, Groups: 1}, MaxOverhead: 1.5, Objective: planner.Energy,
		Nines: 9.5, WritableWithFailures: 2, MaxChunks: 4, Prefer: planner.SurviveDomain | planner.SpareNode | planner.MoreParity,
	}
	if !reflect.DeepEqual(got.Classes[0], want) {
		t.Errorf("got %+v\nwant %+v", got.Classes[0], want)
	}
	if got.Nodes != 3 || got.Gateways != 5 || got.RawCapacity != 2.7e9 || got.Disk.Bandwidth != 2e9 || got.Disk.Setup.Mean() != 0.125 ||
		got.Repair != (planner.Repair{FailureRate: 0.01, Wait: 3600}) || got.DomainKind != "rack" || got.VolumeBytes != 1e9 ||
		strings.Join(got.Domains, " ") != "domain-0 domain-1 domain-0" {
		t.Errorf("store: %+v", got)
	}
}

func TestAFeasibleClassGetsItsPlan(t *testing.T) {
	byMean := newClass("mean", func(s *v1alpha1.CodedStorageClassSpec) { s.SLO = v1alpha1.SLO{Mean: limit(50 * time.Millisecond)} })
	hot := newClass("hot", nil)
	if !plan(t, hot, byMean).Result.Feasible {
		t.Error("not feasible")
	}
	requireFeasible(t, hot, metav1.ConditionTrue, "PlanFound", "3+2 meets the SLO")
	if p := hot.Status.Plan; p.Code != "3+2" || p.Overhead != 1.667 || p.GroupSize != 6 || p.ToleratesDomainFailures != 1 || p.WritableWithFailures != 2 || p.Fanout < 3 {
		t.Errorf("plan %+v", p)
	}
	if p := hot.Status.Predicted; p.Mean.Duration >= p.Latency.Duration || p.Latency.Duration > 100*time.Millisecond {
		t.Errorf("predicted %+v", p)
	}
	if p := byMean.Status.Predicted; *p.Latency != *p.Mean {
		t.Errorf("an SLO on the mean predicts %+v", p)
	}
}

func TestAnUnreachableSLOKeepsDurabilityAndSaysWhatWouldHelp(t *testing.T) {
	class := newClass("hot", func(s *v1alpha1.CodedStorageClassSpec) { s.SLO.Latency = limit(time.Millisecond) })
	if plan(t, class).Result.Feasible {
		t.Error("feasible")
	}
	requireFeasible(t, class, metav1.ConditionFalse, "SLOUnreachable", "at best, p99 is", "loosen the SLO to p99")
	if class.Status.Plan.ToleratesFailures < 2 || class.Status.Predicted == nil {
		t.Errorf("status %+v", class.Status)
	}
}

func TestAnOverloadedClassHasNoPrediction(t *testing.T) {
	class := newClass("hot", func(s *v1alpha1.CodedStorageClassSpec) { s.Workload.ReadsPerSecond = 800 })
	plan(t, class)
	requireFeasible(t, class, metav1.ConditionFalse, "Overloaded", "disks instead of 6")
	if class.Status.Plan.ToleratesFailures < 2 || class.Status.Predicted != nil {
		t.Errorf("status %+v", class.Status)
	}
}

func TestDataThatDoesNotFit(t *testing.T) {
	class := newClass("hot", func(s *v1alpha1.CodedStorageClassSpec) { s.Workload.StoredBytes = new(resource.MustParse("50Gi")) })
	plan(t, class)
	requireFeasible(t, class, metav1.ConditionFalse, "NotEnoughCapacity", "use disks of 16Gi instead of 10Gi")
}

func TestARefusedClassNamesItsFieldAndHindersNoOther(t *testing.T) {
	for path, change := range map[string]func(*v1alpha1.CodedStorageClassSpec){
		"spec.code.totalChunks: ":                  func(s *v1alpha1.CodedStorageClassSpec) { s.Code.TotalChunks = 7 },
		"spec.durability.tolerateFailures: ":       func(s *v1alpha1.CodedStorageClassSpec) { s.Durability.TolerateFailures = new(int32(6)) },
		"spec.durability.tolerateDomainFailures: ": func(s *v1alpha1.CodedStorageClassSpec) { s.Durability.TolerateDomainFailures = 3 },
		"spec.maxOverhead: ":                       func(s *v1alpha1.CodedStorageClassSpec) { s.MaxOverhead = 1.1 },
	} {
		refused, other := newClass("refused", change), newClass("other", nil)
		serving := &v1alpha1.Plan{Code: "3+3"}
		refused.Status.Plan = serving
		if len(plan(t, refused, other).Refused) != 1 || refused.Status.Plan != serving {
			t.Errorf("%s: the plan became %+v", path, refused.Status.Plan)
		}
		requireFeasible(t, refused, metav1.ConditionFalse, "NoDurableCode", path)
		requireFeasible(t, other, metav1.ConditionTrue, "PlanFound")
	}
}

func TestDuration(t *testing.T) {
	if got := Duration(0.0412345); got.Duration != 41200*time.Microsecond {
		t.Errorf("got %v", got)
	}
	for _, seconds := range []float64{math.Inf(1), math.NaN(), -1, 1e9} {
		if got := Duration(seconds); got != nil {
			t.Errorf("%v became %v", seconds, got)
		}
	}
}
