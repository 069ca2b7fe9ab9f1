package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

// specs returns a store and its classes, given what is inside the braces of each spec.
func specs(store string, classes ...string) string {
	text := fmt.Sprintf("{apiVersion: kofn.io/v1alpha1, kind: CodedStore, metadata: {name: s}, spec: {%s}}\n", store)
	for i, class := range classes {
		text += fmt.Sprintf("---\n{apiVersion: kofn.io/v1alpha1, kind: CodedStorageClass, metadata: {name: c%d}, spec: {store: s, %s}}\n", i, class)
	}
	return text
}

func says(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if pattern, absent := strings.CutPrefix(pattern, "!"); regexp.MustCompile(pattern).MatchString(text) == absent {
			t.Errorf("absent = %v is wrong of %s in\n%s", absent, pattern, text)
		}
	}
}

func TestPlansThatAnOperatorWouldSign(t *testing.T) {
	const fourHosts = "nodes: 48, failureDomains: 4, volume: {size: 16Ti}"
	for name, c := range map[string]struct {
		store, class string
		want         []string
	}{
		"four hosts": {fourHosts, "workload: {readsPerSecond: 20, objectSize: 4Mi, storedBytes: 500Ti}", []string{
			`c0: 12\+4`, "the loss of 4 disks or 1 host", "Markov", "Usable +51. TiB", "130 million objects.*postgres, with a database of 68Gi", "a lost host cannot be rebuilt", "!node",
		}},
		"no host, by choice": {fourHosts, "durability: {tolerateDomainFailures: 0}", []string{`c0: 14\+2`, "2 disks but no host", "!Warning"}},
		"wide, by choice":    {"nodes: 24", "code: {maxTotalChunks: 20}", []string{`c0: 18\+2`, "!Warning"}},
		"no room for a host": {fourHosts, "workload: {readsPerSecond: 1, objectSize: 64Mi, storedBytes: 590Ti}", []string{`c0: 14\+2`, "Warning .*while a host is down"}},
		"two hosts":          {"nodes: 8, failureDomains: 2", "", []string{"Warning +With only 2 hosts"}},
		"writes with a zone down": {"nodes: 8, failureDomains: 4, topologyKey: topology.kubernetes.io/zone", "durability: {tolerateDomainFailures: 1}", []string{
			`c0: 5\+2`, "go on without 2 disks or 1 zone",
		}},
		"writes with three disks down": {"nodes: 12", "durability: {writableWithFailures: 3}", []string{`c0: 8\+3`, "go on without 3 disks"}},
		"nines":                        {"nodes: 16, volume: {size: 16Ti}, disk: {annualFailureRate: 0.04}", "durability: {nines: 11}", []string{`Durability +1[1-3]\S* nines`, "4% fail", "it starts after", "!Warning"}},
		"nines with no spare":          {"nodes: 6", "durability: {nines: 9}, code: {totalChunks: 6}", []string{"If that takes a day"}},
		"a cap rules a host out":       {fourHosts, "maxOverhead: 1.2", []string{"host is down. The number of disks, or the class's pins"}},
		"a small host": {"nodes: 7, failureDomains: 3, volume: {size: 1Ti}", "workload: {readsPerSecond: 1, objectSize: 4Mi, storedBytes: 2130Gi}, code: {dataChunks: 1}", []string{
			"would be 104% full", "the loss of 2 disks or 1 host", "go on without 2 disks or 1 host",
		}},
		"many disks":       {"nodes: 300, volume: {size: 16Ti}", "", []string{"Warning .*the chance of losing some object.*tolerateFailures to 3"}},
		"index's domains":  {"nodes: 10, failureDomains: 5", "durability: {tolerateDomainFailures: 2}", []string{"two of the index's three members"}},
		"index's size":     {"nodes: 12, volume: {size: 16Ti}", "workload: {readsPerSecond: 1, objectSize: 1Mi, storedBytes: 16Ti}", []string{"indexVolume.size to 14Gi"}},
		"beyond etcd":      {"nodes: 12, volume: {size: 200Ti}", billionObjects, []string{"No etcd holds more than 24 million: use spec.externalIndex.postgres, with a database of 550Gi"}},
		"a database":       {"nodes: 12, volume: {size: 200Ti}, externalIndex: {postgres: {uriSecret: db}}", billionObjects, []string{"!index holds"}},
		"a small database": {"nodes: 12, volume: {size: 200Ti}, externalIndex: {postgres: {uriSecret: db, size: 100Gi}}", billionObjects, []string{"the index holds 200 million. Give the database 550Gi"}},
		"small chunks":     {"nodes: 6, volume: {size: 10Gi}", smallObjects, []string{"1 million small chunks.*requests.memory to 164Mi", "!inodes"}},
		"memory for them":  {"nodes: 6, volume: {size: 10Gi}, pods: {resources: {chunk: {requests: {memory: 164Mi}}}}", smallObjects, []string{"!Warning"}},
		"network":          {"nodes: 8, gateways: 1, disk: {preset: nvme}", "workload: {readsPerSecond: 2000, objectSize: 4Mi}", []string{"Each gateway needs 8. Gb/s.*use 12 gateways", "Each disk's pod"}},
		"large objects":    {"nodes: 12", "workload: {readsPerSecond: 0.2, objectSize: 1Gi}", []string{`Whole object +takes about \d\S*s; .*first 4 MiB`}},
		"stated disks":     {"nodes: 6, disk: {readTime: 9ms, bandwidth: 150M}", "", []string{"9ms a read plus 150 MB/s, as stated"}},
		"least latency":    {"nodes: 24", "objective: Latency, workload: {readsPerSecond: 20, objectSize: 1Mi}", []string{`c0: \S+ at (2\.\d\d|3\.00)×`, "Warning .*maxOverhead"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := invoke(t, specs(c.store, c.class), "plan", "-f", "-")
			if says(t, got.stdout, c.want...); got.code != 0 {
				t.Errorf("%+v", got)
			}
		})
	}
}

const (
	smallObjects   = "workload: {readsPerSecond: 1, objectSize: 4Ki, storedBytes: 8Gi}"
	billionObjects = "workload: {readsPerSecond: 1, objectSize: 1Mi, storedBytes: 1Pi}"
)

func TestAStoreWithoutPacksCanRunOutOfInodes(t *testing.T) {
	text := strings.Replace(specs("nodes: 6, volume: {size: 10Gi}", smallObjects), "metadata: {", `metadata: {annotations: {kofn.io/no-packs: "true"}, `, 1)
	says(t, invoke(t, text, "plan", "-f", "-").stdout, "mkfs.ext4 -i 8192", "!memory")
}

func TestTheDisksThatAWarningAsksForAreEnough(t *testing.T) {
	plan := func(size string) string {
		return invoke(t, specs("nodes: 24, failureDomains: 4, pods: {resources: {chunk: {requests: {memory: 1Gi}}}}, volume: {size: "+size+"}", "workload: {readsPerSecond: 1, objectSize: 4Mi, storedBytes: 16Ti}"), "plan", "-f", "-").stdout
	}
	size := regexp.MustCompile(`Disks of (\S+) would leave room`).FindStringSubmatch(plan("1Ti"))
	if size == nil {
		t.Fatal("there is no warning")
	}
	says(t, plan(size[1]), "!Warning")
}

func TestPlanNeedsNoFile(t *testing.T) {
	t.Parallel()
	plan := func(flags string) invocation {
		return invoke(t, "", append([]string{"plan"}, strings.Fields(flags)...)...)
	}
	says(t, plan("--hosts 4 --disks-per-host 12 --disk-size 16Ti").stdout, `48 disks of 16 TiB in 4 hosts`, `12ms a read`, `standard: 12\+4`, "!Warning")
	says(t, plan("--hosts 1 --disk-size 1Ti").stdout, `standard: 1\+0`, "the loss of no disk", "within a year is 2%")
	says(t, plan("--hosts 4 --disks-per-host 4 --disk-size 18TB --for minio").stdout, "STANDARD=EC:4")

	var list v1alpha1.CodedStorageClassList
	got := plan("--hosts 20 --disks-per-host 10 --disk-size 16Ti -o json")
	if expect.NoError(t, json.Unmarshal([]byte(got.stdout), &list)); list.Items[1].Status.Plan.AnyLossPerYear > 1e-3 || len(list.Items[1].Status.Warnings) > 0 {
		t.Errorf("on 200 disks: %+v", list.Items[1].Status)
	}
	if again := invoke(t, got.stdout, "plan", "-f", "-"); !strings.Contains(again.stdout, "standard: "+list.Items[1].Status.Plan.Code) {
		t.Errorf("its JSON is planned as %+v", again)
	}
	for flags, want := range map[string]string{
		"--hosts 4":                "--disk-size",
		"--disk-size 16Ti":         "--hosts",
		"--hosts 4 --disk-size 16": "with its unit",
		"--hosts 100 --disks-per-host 12 --disk-size 1T": "more than the 1024",
		"--hosts 4 --disks-per-host -1 --disk-size 1T":   "at least 1",
		"--hosts 4 --disk-size 1T --disk nvm":            "did you mean nvme",
		"--hosts 4 --disk-size 1T --nines 99.999":        "such as 11",
		"--hosts 4 --disk-size 1T -f -":                  "do not go with -f",
	} {
		if got := plan(flags); got.code != 2 || !strings.Contains(got.message, want) {
			t.Errorf("%s: %+v", flags, got)
		}
	}
}

// A question is a spec of one class, in the fields that advice can change.
type question struct{ nodes, hosts, size, gateways, rate, stored, latency, overhead, code, nines string }

func (q question) yaml() string {
	return specs(
		fmt.Sprintf("nodes: %s, failureDomains: %s, volume: {size: %s}, gateways: %s, network: {bandwidth: 125M}", q.nodes, q.hosts, q.size, q.gateways),
		fmt.Sprintf("workload: {readsPerSecond: %s, objectSize: 1Mi, storedBytes: %s}, slo: {latency: %s}, maxOverhead: %s, code: {%s}, durability: {nines: %s}",
			q.rate, q.stored, q.latency, q.overhead, q.code, q.nines))
}

// follow edits the spec as a person would who reads the advice.
func (q question) follow(t *testing.T, advice string) question {
	before := q
	for pattern, field := range map[string]*string{
		`use (\d+) disks`: &q.nodes, `use disks of (\S+)`: &q.size, `add gateways: use (\d+)`: &q.gateways,
		`loosen the SLO to p99 (\S+)`: &q.latency, `allow an overhead of (\S+)`: &q.overhead, `unpin() the code`: &q.code,
	} {
		if found := regexp.MustCompile(pattern).FindStringSubmatch(advice); found != nil {
			*field = found[1]
		}
	}
	if q == before {
		t.Fatalf("%q changes nothing", advice)
	}
	return q
}

func TestFollowingAnyAdviceMakesThePlanFeasible(t *testing.T) {
	random, kinds := rand.New(rand.NewPCG(1, 2)), map[string]int{}
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	questions := []question{{nodes: "8", hosts: "8", size: "1Ti", gateways: "16", rate: "200", stored: "1Gi", latency: "50ms", overhead: "1.34", nines: "1"}}
	for range 24 {
		questions = append(questions, question{
			nodes: pick("5", "6", "8"), hosts: pick("3", "4", "1024"), size: pick("34Ti", "12Ti", "12345Gi"), gateways: pick("1", "2"),
			rate: pick("5", "5", "60", "300"), stored: pick("1Ti", "1Ti", "45Ti", "200Ti"), latency: pick("200ms", "200ms", "24ms", "9ms"),
			overhead: pick("1024", "1024", "1.7"), code: pick("", "", "dataChunks: 1"), nines: pick("1", "1", "7"),
		})
	}
	for _, q := range questions {
		got := invoke(t, q.yaml(), "plan", "-f", "-", "-o", "json")
		var list v1alpha1.CodedStorageClassList
		expect.NoError(t, json.Unmarshal([]byte(got.stdout), &list))
		_, all, _ := strings.Cut(meta.FindStatusCondition(list.Items[1].Status.Conditions, v1alpha1.ConditionFeasible).Message, "What would help: ")
		for advice := range strings.SplitSeq(all, "; or ") {
			if advice == "" {
				continue
			}
			kinds[regexp.MustCompile(`[\d.:].*`).ReplaceAllString(advice, "")]++
			if again := invoke(t, q.follow(t, advice).yaml(), "plan", "-f", "-", "-o", "json"); again.code != 0 {
				t.Errorf("%+v is not feasible after %q: %s", q, advice, again.message)
			}
		}
	}
	if t.Log(kinds); len(kinds) < 6 {
		t.Errorf("only these kinds of advice were given: %v", kinds)
	}
}

// BenchmarkPlan runs the whole command, with its runners-up and baselines.
func BenchmarkPlan(b *testing.B) {
	processorTime := func() time.Duration {
		var usage syscall.Rusage
		expect.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	class := func(rate int, size, slo string) string {
		return fmt.Sprintf("workload: {readsPerSecond: %d, objectSize: %s}, slo: {%s}", rate, size, slo)
	}
	for _, c := range [][2]string{
		{"2classes16disks/loose", specs("nodes: 16", class(200, "1Mi", "latency: 50ms"), class(5, "16Mi", "latency: 500ms"))},
		{"2classes16disks/tight", specs("nodes: 16", class(200, "1Mi", "latency: 22ms"), class(5, "16Mi", "latency: 500ms"))},
		{"3classes480disks", specs("nodes: 480, failureDomains: 20, volume: {size: 16Ti}",
			class(20, "64Mi", "latency: 1s"), class(8000, "256Ki", "percentile: 99.9, latency: 30ms"), class(1000, "4Mi", "latency: 100ms"))},
	} {
		b.Run(c[0], func(b *testing.B) {
			before := processorTime()
			for b.Loop() {
				if got := invoke(b, c[1], "plan", "-f", "-"); got.code != 0 {
					b.Fatalf("%+v", got)
				}
			}
			b.ReportMetric((processorTime()-before).Seconds()/float64(b.N), "cpu-s/op")
		})
	}
}
