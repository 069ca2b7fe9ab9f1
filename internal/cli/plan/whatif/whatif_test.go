package whatif

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

const stored = 600 << 20

func storeYAML(name, spec string) string {
	return fmt.Sprintf("---\n{apiVersion: kofn.io/v1alpha1, kind: CodedStore, metadata: {name: %s}, spec: {%s}}\n", name, spec)
}

// classYAML returns a class of store media, with the given fields in place of its usual ones.
func classYAML(name, fields string) string {
	return fmt.Sprintf("---\n{apiVersion: kofn.io/v1alpha1, kind: CodedStorageClass, metadata: {name: %s}, spec: {%s, "+
		"<<: {store: media, workload: {readsPerSecond: 20, objectSize: 1Mi}, slo: {latency: 60ms}}}}\n", name, fields)
}

// running returns six hard disks on which the tuner has put class hot at 4+2, and nothing is measured.
func running(t *testing.T) *live.Snapshot {
	t.Helper()
	t.Parallel()
	set, err := manifest.Parse("running", []byte(storeYAML("media", "nodes: 6")+classYAML("hot", "default: true")))
	expect.NoError(t, err)
	_, err = sizing.Plan(t.Context(), set, sizing.Options{})
	expect.NoError(t, err)
	store, hot := set.Stores[0], set.Classes[0]
	store.Namespace, hot.Namespace = "storage", "storage"
	hot.Status.Progress = translate.Progress(600, stored, 0, 0)
	hot.Status.Codes = []v1alpha1.CodeUsage{{TotalChunks: 6, DataChunks: 4, Groups: 1, Objects: 600, Bytes: stored}}

	in, err := (&Question{running: storeWithClasses{store, set.Classes}, asked: storeWithClasses{store, set.Classes}}).tunerInput()
	expect.NoError(t, err)
	out := tuner.Step(tuner.State{}, in)
	in.Answer = out.Question.Answer(t.Context())
	checkpoint, err := json.Marshal(tuner.Step(out.State, in).State)
	expect.NoError(t, err)
	store.Status.Checkpoint = string(checkpoint)
	return &live.Snapshot{Stores: set.Stores, Classes: set.Classes, Place: "here"}
}

func observe(s *live.Snapshot, rate float64) {
	s.Classes[0].Status.Observed = &v1alpha1.Observation{
		Workload: &v1alpha1.ObservedWorkload{ReadsPerSecond: rate, Sizes: []v1alpha1.ReadSize{{Bytes: 4 << 10, Percent: 50}, {Bytes: 1020 << 10, Percent: 50}}},
	}
}

func ask(t *testing.T, s *live.Snapshot, name, changes string) (*Question, error) {
	t.Helper()
	set := &manifest.Set{}
	if changes != "" {
		var err error
		set, err = manifest.ParseChanges("changes", []byte(changes))
		expect.NoError(t, err)
	}
	return Ask(s, name, set)
}

// answer also checks that the text has each phrase, and that the snapshot is as it was.
func answer(t *testing.T, s *live.Snapshot, changes string, phrases ...string) *Answer {
	t.Helper()
	before, err := json.Marshal(s)
	expect.NoError(t, err)
	q, err := ask(t, s, "", changes)
	expect.NoError(t, err)
	a, err := q.Answer(t.Context(), sizing.Options{Now: metav1.Now()})
	expect.NoError(t, err)
	var text strings.Builder
	expect.NoError(t, sizing.WriteText(&text, a.Stores))
	for _, phrase := range phrases {
		if !strings.Contains(text.String(), phrase) {
			t.Errorf("no %q in:\n%s", phrase, &text)
		}
	}
	if after, err := json.Marshal(s); err != nil || !slices.Equal(before, after) {
		t.Errorf("the snapshot became %s: %v", after, err)
	}
	return a
}

func TestWithNoChangeAndNoMeasurementsItIsTheRunningPlan(t *testing.T) {
	a := answer(t, running(t), "", "no measurements yet", "assumed for hdd", "the same code, policy and fan-out", "no object would be re-encoded")
	if s := a.Summary; s.DisksMeasured || *s.BytesToMove != 0 || s.Classes[0].PlannedCode != "4+2" || s.Classes[0].Tuner != "" {
		t.Errorf("%+v", s)
	}
}

func TestAnEditMovesWhatIsStored(t *testing.T) {
	changes := classYAML("hot", "code: {dataChunks: 2}") + classYAML("cold", "buckets: [old]")
	a := answer(t, running(t), changes, "class hot is edited; class cold is added", "600 MiB of objects would be re-encoded")
	if s, progress := a.Summary, a.Stores[0].Classes[0].Status.Progress; *s.BytesToMove != stored || progress.BytesToMove != stored || s.Classes[0].Tuner != "" {
		t.Errorf("%+v with %+v", s, progress)
	}
}

func TestMoreNodesRebalanceAClassThatKeepsItsCode(t *testing.T) {
	s := running(t)
	s.Stores[0].Status.NodeDomains = []string{"a", "a", "a", "b", "b", "c"}
	a := answer(t, s, storeYAML("media", "nodes: 9")+classYAML("hot", "code: {totalChunks: 6, dataChunks: 4}"), "9 disks of 10 GiB in 3 hosts")
	// A third of the chunks, at 1.5 times the objects.
	if s := a.Summary; *s.BytesToMove != 0 || s.ChunkBytesToRebalance != stored/2 {
		t.Errorf("%+v", s)
	}
	if got := strings.Join(slices.Sorted(slices.Values(a.Stores[0].Problem.Domains)), ""); got != "aaabbbccc" {
		t.Errorf("domains: %s", got)
	}
}

func TestMeasurementsReachThePlanner(t *testing.T) {
	s := running(t)
	s.Stores[0].Status.Disk = &v1alpha1.ObservedDisk{BytesPerSecond: 1e8, Reads: 5000, SetupProfile: "1000*9000"}
	s.Stores[0].Status.GatewayOverhead = translate.Duration(0.0005)
	observe(s, 200)
	a := answer(t, s, "", "adds 500µs to a read on average", "9ms a read plus 100 MB/s, measured over 5,000 reads", "200 reads a second of 512 KiB on average, as measured",
		"The tuner keeps 4+2: it moves to a faster code only once the SLO has been missed")
	if class := a.Stores[0].Problem.Classes[0]; class.Rate != 200 || a.Stores[0].Problem.GatewayOverhead != 0.0005 || len(class.Sizes) != 2 || class.StoredBytes != stored || *a.Summary.BytesToMove != stored {
		t.Errorf("%+v gave %+v", class, a.Summary)
	}

	// The tuner plans a class that is edited for what is measured, and spares one that is not. The answer must say so.
	if a := answer(t, s, classYAML("hot", "slo: {latency: 61ms}"), "class hot is edited"); strings.Contains(a.Summary.Classes[0].Tuner, "keeps") {
		t.Errorf("%+v", a.Summary)
	}
	answer(t, s, classYAML("cold", "slo: {latency: 1s}"), "If applied, it keeps 4+2 for now and moves nothing")
}

func TestTheFileOverridesMeasurements(t *testing.T) {
	s := running(t)
	s.Stores[0].Status.Disk = &v1alpha1.ObservedDisk{BytesPerSecond: 1e8, Reads: 5000, SetupProfile: "1000*9000"}
	observe(s, 200)
	answer(t, s, storeYAML("media", "nodes: 6, disk: {preset: ssd}")+classYAML("hot", "workload: {readsPerSecond: 5, objectSize: 2Mi}"),
		"assumed for ssd, since the file changes the disks", "5 reads a second of 2 MiB, the rate as in the file; 200 a second are measured now")
}

func TestALullDoesNotLowerTheRate(t *testing.T) {
	s := running(t)
	observe(s, 2)
	answer(t, s, "", "20 reads a second of 512 KiB on average, the rate as declared; 2 a second are measured now")
	s.Classes[0].Status.Predicted.ReadsPerSecond = 11
	answer(t, s, "", "11 reads a second of 512 KiB on average, the rate as last planned for")
}

func TestWhatTheTunerWouldNotDo(t *testing.T) {
	s := running(t)
	answer(t, s, classYAML("hot", "slo: {latency: 1ms}, workload: {readsPerSecond: 20, objectSize: 64Ki}"), "NOT FEASIBLE", "If applied, it keeps 4+2 for now and moves nothing. Not feasible")
	s.Stores[0].Annotations = map[string]string{v1alpha1.PausedAnnotation: "true"}
	answer(t, s, storeYAML("media", "nodes: 6")+classYAML("hot", "code: {dataChunks: 2}"), "The data stays at 4+2 because the store is paused")
	answer(t, s, storeYAML("media", "nodes: 5"), "If applied, the nodes stay")
}

func TestWhatIsNotKnownIsSaid(t *testing.T) {
	s := running(t)
	s.Stores[0].Status.Readers = 1
	s.Stores[0].Status.UpdateTime = new(metav1.NewTime(time.Now().Add(-time.Hour)))
	s.Classes[0].Status.Progress, s.Classes[0].Status.Codes = nil, nil
	if a := answer(t, s, "", "the measurements are old", "the mover has not counted"); !a.Summary.Stale || a.Summary.BytesToMove != nil {
		t.Errorf("%+v", a.Summary)
	}
	s.Stores[0].Status.UpdateTime = new(metav1.Now())
	s.Stores[0].Status.Readers, s.Stores[0].Status.Nodes = 0, slices.Repeat([]v1alpha1.NodeStatus{{Health: v1alpha1.NodeUp}}, 7)
	s.Stores[0].Status.Nodes[1].Health, s.Stores[0].Status.Nodes[2].Health = v1alpha1.NodeDown, v1alpha1.NodeRetired
	answer(t, s, "", "only 5 of 6 disks answer")
}

func TestChoosingTheStore(t *testing.T) {
	s := running(t)
	s.Stores = append(s.Stores, &v1alpha1.CodedStore{ObjectMeta: metav1.ObjectMeta{Name: "logs", Namespace: "storage"}})
	both := storeYAML("media", "nodes: 7") + storeYAML("logs", "nodes: 3")
	for _, c := range []struct{ name, changes, want string }{
		{"", classYAML("hot", "default: true"), "media"},
		{"logs", both, "logs"},
		{"", "", "name the store to plan, as an argument: one of media, logs"},
		{"", both, "name the store to plan, as an argument: one of logs, media"},
		{"meda", "", `there is no CodedStore "meda" here; did you mean media?`},
		{"", storeYAML("new", "nodes: 3"), `there is no CodedStore "new" here; use one of logs, media`},
		{"logs", classYAML("hot", "default: true"), `the file has nothing for store "logs"; it is for media`},
		{"", classYAML("hot", "store: logs"), `class "hot" belongs to store "media", and spec.store cannot be changed`},
		{"", classYAML("hot, namespace: other", "default: true"), `the file's class "hot" is in namespace "other", and the running store in "storage"`},
	} {
		q, err := ask(t, s, c.name, c.changes)
		got := fmt.Sprint(err)
		if err == nil {
			got = q.asked.store.Name
		}
		if got != c.want {
			t.Errorf("%q with %q: got %q, want %q", c.name, c.changes, got, c.want)
		}
	}
}

func TestEverySetOfNodesCountsAsItDoesInAFile(t *testing.T) {
	changes := storeYAML("media", "nodes: 6, pools: [{name: fast, nodes: 4, disk: {preset: ssd}}]") +
		classYAML("hot", "default: true") + classYAML("small", "pools: [fast]")
	a := answer(t, running(t), changes, `Class "hot" uses some of the same nodes`, `Class "small" uses some of the same nodes`)
	var want int
	for _, set := range a.Stores {
		want += set.Result.Plan.Threads
	}
	if got := a.Stores[0].Object.Status.Threads; len(a.Stores) != 2 || int(got) != want {
		t.Errorf("%d sets have %d threads, and the store's status has %d", len(a.Stores), want, got)
	}
}
