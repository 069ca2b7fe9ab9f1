package loop

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// A spec is a store of emulated hard disks. Each class takes the bucket of its own name.
type spec struct {
	nodes   int
	paused  bool
	classes []class
}

type class struct {
	name       string
	rate       float64
	size       int64
	percentile float64
	slo        time.Duration
	// n and k pin the code, in one group, unless they are zero.
	n, k int
}

func (s spec) yaml() string {
	text := fmt.Appendf(nil, `apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media, annotations: {kofn.io/paused: "%t"}}
spec: {nodes: %d, disk: {preset: hdd, emulate: true}, gracePeriod: 10s}
`, s.paused, s.nodes)
	for _, c := range s.classes {
		text = fmt.Appendf(text, `---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: %s}
spec:
  store: media
  buckets: [%[1]s]
  workload: {readsPerSecond: %g, objectSize: %d}
  slo: {percentile: %g, latency: %v}
`, c.name, c.rate, c.size, c.percentile, c.slo)
		if c.n > 0 {
			text = fmt.Appendf(text, "  code: {totalChunks: %d, dataChunks: %d, groups: 1}\n", c.n, c.k)
		}
	}
	return string(text)
}

// A store is a running kofn dev.
type store struct {
	*testkit.Dev
	t       testing.TB
	spec    spec
	flags   []string
	objects map[string]*s3load.Objects
}

func start(t testing.TB, spec spec, flags ...string) *store {
	t.Helper()
	s := &store{Dev: testkit.NewDev(t, spec.yaml()), t: t, spec: spec, flags: flags, objects: map[string]*s3load.Objects{}}
	s.run()
	return s
}

func (s *store) run() {
	s.t.Helper()
	s.Start(s.flags...)
	s.awaitAll(v1alpha1.ConditionReady)
}

func is(class *v1alpha1.CodedStorageClass, condition string, status metav1.ConditionStatus) bool {
	c := meta.FindStatusCondition(class.Status.Conditions, condition)
	return c != nil && c.Status == status && c.ObservedGeneration == class.Generation
}

func (s *store) awaitAll(condition string) {
	s.t.Helper()
	for _, c := range s.spec.classes {
		s.Eventually(c.name+" is "+condition, func() bool { return is(s.Class(c.name), condition, metav1.ConditionTrue) })
	}
}

// plan returns the whole of the running plan, of which status shows only a part.
func (s *store) plan() tuner.Plan {
	s.t.Helper()
	store, _ := s.Status()
	var state tuner.State
	expect.NoError(s.t, json.Unmarshal([]byte(store.Status.Checkpoint), &state))
	return state.Plan
}

// overrule restarts the store with a plan that the planner did not choose, by editing its checkpoint.
func (s *store) overrule(change func(*tuner.Plan)) {
	s.t.Helper()
	s.Stop()
	path := filepath.Join(s.Dir, "status.json")
	text, err := os.ReadFile(path)
	expect.NoError(s.t, err)
	var saved struct {
		Format int `json:"format"`
		dev.Status
	}
	var state tuner.State
	expect.NoError(s.t, json.Unmarshal(text, &saved))
	expect.NoError(s.t, json.Unmarshal([]byte(saved.Store.Status.Checkpoint), &state))
	change(&state.Plan)
	text, err = json.Marshal(state)
	expect.NoError(s.t, err)
	saved.Store.Status.Checkpoint = string(text)
	text, err = json.Marshal(saved)
	expect.NoError(s.t, err)
	expect.NoError(s.t, os.WriteFile(path, text, 0o600))
	s.run()
}

// fill stores objects in each class, as many as it takes to reach the given bytes.
func (s *store) fill(bytes int64) {
	s.t.Helper()
	for _, c := range s.spec.classes {
		objects, err := s3load.NewObjects(s.Target(c.name), int(bytes/c.size), c.size)
		expect.NoError(s.t, err)
		expect.NoError(s.t, objects.Create(s.t.Context(), func(int, int) {}))
		s.objects[c.name] = objects
	}
}

// read puts load on a class until stop is called, which returns how the reads went.
func (s *store) read(class string, shape s3load.Shape) (stop func() s3load.Result) {
	ctx, cancel := context.WithCancel(context.Background())
	shape.Duration = 4 * expect.Patience
	result := make(chan s3load.Result, 1)
	go func() { result <- s3load.Run(ctx, shape, s.objects[class].Get) }()
	stop = sync.OnceValue(func() s3load.Result { cancel(); return <-result })
	s.t.Cleanup(func() { stop() })
	return stop
}

func (s *store) logHistory(class string) {
	for _, d := range s.Class(class).Status.History {
		s.t.Logf("%s %s: %s", d.Time.Format(time.TimeOnly), d.Reason, d.Message)
	}
}
