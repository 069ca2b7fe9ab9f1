package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

const sixNodes = `apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: 6}
`

func classYAML(name, latency string) string {
	return fmt.Sprintf(`---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: %s}
spec:
  store: media
  workload: {readsPerSecond: 20, objectSize: 1Mi}
  slo: {percentile: 99, latency: %s}
`, name, latency)
}

// planJSON returns the classes of the printed List by name.
func planJSON(t *testing.T, wantCode int, manifest string, flags ...string) map[string]v1alpha1.CodedStorageClassStatus {
	t.Helper()
	got := invoke(t, manifest, append([]string{"plan", "-f", "-", "-o", "json"}, flags...)...)
	var list v1alpha1.CodedStorageClassList
	if err := json.Unmarshal([]byte(got.stdout), &list); err != nil || got.code != wantCode {
		t.Fatalf("%+v: %v", got, err)
	}
	if list.Kind != "List" || list.APIVersion != "v1" || list.Items[0].Kind != v1alpha1.KindStore {
		t.Fatalf("not a List that starts with the store:\n%s", got.stdout)
	}
	classes := map[string]v1alpha1.CodedStorageClassStatus{}
	for _, class := range list.Items[1:] {
		classes[class.Name] = class.Status
	}
	return classes
}

func TestPlanDoesNotDependOnTheOrderOfTheFile(t *testing.T) {
	hot, cold := classYAML("hot", "30ms"), classYAML("cold", "1s")
	one, other := planJSON(t, 0, sixNodes+hot+cold), planJSON(t, 0, cold+hot+"---\n"+sixNodes)
	for name, status := range one {
		if !meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionFeasible) || status.Plan.ToleratesFailures < 2 {
			t.Errorf("%s: %+v", name, status)
		}
		if got, want := *other[name].Predicted.Latency, *status.Predicted.Latency; got != want {
			t.Errorf("%s: %v in one order and %v in the other", name, got, want)
		}
	}
}

func TestPlanExplainsItsChoice(t *testing.T) {
	page := filepath.Join(t.TempDir(), "plan.html")
	got := invoke(t, sixNodes+classYAML("hot", "100ms"), "plan", "-f", "-", "--report", page)
	for _, want := range []string{
		`Class hot: 4\+2, at 1.50× the storage`,
		`5\+1 +1.20× +1 disk .* cheaper, but survives only 1 disk`,
		`\* 4\+2 +1.50× +2 .* chosen`,
		`3\+3 +2.00× +3 .* safer, but takes 34% more storage`,
		`3× replication +3.00× +2 .* meets the SLO, with 100% more storage`,
		`fixed 8\+4 .* needs 12 disks`,
	} {
		if got.code != 0 || !regexp.MustCompile(want).MatchString(got.stdout) {
			t.Errorf("no line like %s in %+v", want, got)
		}
	}
	if data, err := os.ReadFile(page); err != nil || !strings.Contains(string(data), "<svg") {
		t.Errorf("no report: %v", err)
	}
}

func TestPlanCountsTinyObjectsAsCopies(t *testing.T) {
	tiny := strings.Replace(classYAML("tiny", "100ms"), "1Mi", "4Ki", 1) + "  code: {totalChunks: 6, dataChunks: 4}\n"
	got := invoke(t, sixNodes+tiny, "plan", "-f", "-")
	if !strings.Contains(got.stdout, "4+2, at 3.00× the storage") || !strings.Contains(got.stdout, "kept as 3 plain copies") {
		t.Errorf("%+v", got)
	}
}

func TestAnInfeasiblePlanIsPrintedAndExitsWithOne(t *testing.T) {
	status := planJSON(t, 1, sixNodes+classYAML("hot", "1ms"))["hot"]
	feasible := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionFeasible)
	if feasible.Status != "False" || !strings.Contains(feasible.Message, "loosen the SLO") || status.Plan.ToleratesFailures < 2 {
		t.Errorf("%+v with %+v", feasible, status.Plan)
	}
}

func TestPlanUsesMeasuredDisks(t *testing.T) {
	log := filepath.Join(t.TempDir(), "disk_lat.1.log")
	// 100 µs a read plus 1 GB/s: far faster than the hard disks that the store assumes.
	if err := os.WriteFile(log, []byte(strings.Repeat("1, 104096, 0, 4096\n2, 1148576, 0, 1048576\n", 50)), 0o600); err != nil {
		t.Fatal(err)
	}
	status := planJSON(t, 0, sixNodes+classYAML("hot", "3ms"), "--service-times", log)["hot"]
	// A quarter of the object takes 362 µs, and the gateway 1 ms.
	if mean := status.Predicted.Mean.Duration; status.Plan.DataChunks != 4 || mean < 1360*time.Microsecond || mean > 1400*time.Microsecond {
		t.Errorf("%+v takes %v", status.Plan, mean)
	}
}

func TestBadInputExitsWithTwoAndPrintsNothing(t *testing.T) {
	dir := t.TempDir()
	good := filepath.Join(dir, "good.yaml")
	if err := os.WriteFile(good, []byte(sixNodes+classYAML("hot", "1s")), 0o600); err != nil {
		t.Fatal(err)
	}
	crowded := sixNodes
	for i := range 17 {
		crowded += classYAML(fmt.Sprint("c", i), "1s")
	}
	for _, c := range []struct {
		want, stdin string
		args        []string
	}{
		{"-f FILE is required", "", []string{"plan"}},
		{"a file goes after -f", "", []string{"plan", good}},
		{"no such file", "", []string{"plan", "-f", filepath.Join(dir, "missing")}},
		{"is a directory", "", []string{"plan", "-f", dir}},
		{"give one file", "", []string{"plan", "-f", good, "-f", good}},
		{"use text or json", "", []string{"plan", "-f", good, "-o", "xml"}},
		{"standard input:12: ", sixNodes + classYAML("hot", "fast"), []string{"plan", "-f", "-"}},
		{"has 17 classes, and the limit is 16", crowded, []string{"plan", "-f", "-"}},
		{"would overwrite the input", "", []string{"plan", "-f", good, "--report", good}},
		{"there is no directory", "", []string{"plan", "-f", good, "--report", filepath.Join(dir, "a", "b.html")}},
		{"--service-times, which is missing", "", []string{"plan", "-f", good, "--unit", "ms"}},
		{"good.yaml", "", []string{"plan", "-f", good, "--service-times", good}},
		{"need --from-cluster", "", []string{"plan", "-f", good, "-n", "media"}},
		{"--n is required", "", []string{"simulate"}},
		{"did you mean lambda?", "", []string{"simulate", "--class", "k=1,lamda=1"}},
		{"--discipline", "", []string{"simulate", "--discipline", "lifo"}},
		{"usage: kofn probe DIR", "", []string{"probe"}},
		{"is not a directory", "", []string{"probe", good}},
	} {
		if got := invoke(t, c.stdin, c.args...); got.code != 2 || got.stdout != "" || !strings.Contains(got.message, c.want) {
			t.Errorf("%v: got %+v, want %q", c.args, got, c.want)
		}
	}
}

func TestSimulatePrintsTheSameJSONForTheSameSeed(t *testing.T) {
	args := strings.Fields("simulate --n 10 --mu 0.125 --class k=5,lambda=1 --discipline fcfs --requests 2e3 --seed 7 -o json")
	got := invoke(t, "", args...)
	var outcome struct{ Classes []map[string]any }
	if err := json.Unmarshal([]byte(got.stdout), &outcome); err != nil {
		t.Fatalf("%+v: %v", got, err)
	}
	class := outcome.Classes[0]
	if upper, present := class["upper"]; !present || upper != nil || class["lower"] == nil || class["mean"] == nil || class["p99"] == nil {
		t.Errorf("at this load only the upper bound should be null: %v", class)
	}
	if again := invoke(t, "", args...); again != got {
		t.Errorf("a second run gave %+v", again)
	}
}

func TestProbeSavesWhatPlanReads(t *testing.T) {
	dir := t.TempDir()
	saved := filepath.Join(dir, "disk.csv")
	if got := invoke(t, "", "probe", dir, "--size", "16Mi", "--duration", "10ms", "--save", saved); !strings.Contains(got.stdout, "The nearest preset is") {
		t.Fatalf("%+v", got)
	}
	if got := invoke(t, sixNodes, "plan", "-f", "-", "--service-times", saved); got.code != 0 || !strings.Contains(got.stdout, "measured reads") {
		t.Errorf("%+v", got)
	}
}

func TestPlanSplitsAClassByItsLog(t *testing.T) {
	// One read in twenty is of an object that is never read again.
	log := []byte("time_ms,operation,key,size\n")
	for i := range 20_000 {
		log = fmt.Appendf(log, "%d,GET,key-%d,1048576\n", i*50, map[bool]int{true: i + 10, false: i % 10}[i%20 == 0])
	}
	path := filepath.Join(t.TempDir(), "requests.csv")
	if err := os.WriteFile(path, log, 0o600); err != nil {
		t.Fatal(err)
	}
	hot := sixNodes + classYAML("hot", "1s") + "  code: {dataChunks: 1}\n  tiering: {to: cold}\n"
	both, flags := hot+classYAML("cold", "1s"), []string{"--trace", path, "--trace-class", "hot"}
	if plan := planJSON(t, 0, both, flags...)["hot"].Plan; plan.Cold == nil || plan.Cold.DataChunks != 4 || plan.Cold.BytesPercent < 95 || plan.Overhead > 1.6 {
		t.Errorf("got %+v", plan)
	}
	for want, got := range map[string]invocation{
		"over 1+2, the best single code":      invoke(t, both, append([]string{"plan", "-f", "-"}, flags...)...),
		"with --trace shows it":               invoke(t, both, "plan", "-f", "-"),
		`the file has no class "cold" of the`: invoke(t, hot, "plan", "-f", "-"),
	} {
		if !strings.Contains(strings.Join(strings.Fields(got.stdout+got.message), " "), want) {
			t.Errorf("no %q in %+v", want, got)
		}
	}
}

func TestPlanTakesAWorkloadFromALog(t *testing.T) {
	// Ten seconds of 50 reads and 10 writes a second.
	log := []byte("time_ms,operation,key,size\n")
	for i := range 601 {
		log = fmt.Appendf(log, "%d,%s,key-%d,2097152\n", i*50/3, map[bool]string{true: "PUT", false: "GET"}[i%6 == 5], i)
	}
	path, two := filepath.Join(t.TempDir(), "requests.csv"), sixNodes+classYAML("hot", "1s")+classYAML("cold", "1s")
	if err := os.WriteFile(path, log, 0o600); err != nil {
		t.Fatal(err)
	}
	classes := planJSON(t, 0, two, "--trace", path, "--trace-class", "hot")
	if hot, cold := classes["hot"].Predicted, classes["cold"].Predicted; hot.WritesPerSecond < 9.9 || hot.WritesPerSecond > 10.1 || hot.WriteLatency == nil || cold.WriteLatency != nil {
		t.Errorf("hot is %+v, and cold %+v", hot, cold)
	}
	for want, flags := range map[string][]string{
		"name it with --trace-class": {"--trace", path},
		`0 are named "warm"`:         {"--trace", path, "--trace-class", "warm"},
		"does not go with":           {"--trace", path, "--for", "rook"},
		"which is missing":           {"--trace-class", "hot"},
	} {
		if got := invoke(t, two, append([]string{"plan", "-f", "-"}, flags...)...); got.code != 2 || !strings.Contains(got.message, want) {
			t.Errorf("%v: %+v", flags, got)
		}
	}
}
