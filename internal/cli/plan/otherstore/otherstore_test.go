package otherstore

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/internal/input/manifest"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// parse returns a store with the given spec, and a class for each "name: spec".
func parse(t *testing.T, store string, classes ...string) *manifest.Set {
	t.Helper()
	text := fmt.Sprintf("{apiVersion: kofn.io/v1alpha1, kind: CodedStore, metadata: {name: media}, spec: {%s}}\n", store)
	for _, class := range classes {
		name, spec, _ := strings.Cut(class, ": ")
		if !strings.Contains(spec, "workload") {
			spec = "workload: {readsPerSecond: 5, objectSize: 1Mi}, slo: {latency: 1s}, " + spec
		}
		text += fmt.Sprintf("---\n{apiVersion: kofn.io/v1alpha1, kind: CodedStorageClass, metadata: {name: %s}, spec: {store: media, %s}}\n", name, spec)
	}
	set, err := manifest.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func mustPlan(t *testing.T, system string, set *manifest.Set) Result {
	t.Helper()
	result, err := Plan(t.Context(), system, set, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func load(t *testing.T, name string) *manifest.Set {
	t.Helper()
	set, err := manifest.Load(filepath.Join("testdata", name+".yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestGoldenConfigurations(t *testing.T) {
	for _, system := range Systems() {
		for _, input := range []string{"one", "two"} {
			got, path := mustPlan(t, system, load(t, input)).Text(), filepath.Join("testdata", input+"."+system+".golden")
			if *update {
				if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			want, err := os.ReadFile(path)
			if diff := cmp.Diff(string(want), got); err != nil || diff != "" {
				t.Errorf("%s: %v\n%s", path, err, diff)
			}
		}
	}
}

func TestNamesStayTextInRooksYAML(t *testing.T) {
	documents := strings.Split(mustPlan(t, "rook", load(t, "two")).Text(), "---\n")
	var store map[string]any
	if err := yaml.Unmarshal([]byte(documents[len(documents)-1]), &store); err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintf("%#v", store)
	for _, name := range []string{"no", "1e3", "007", "123"} {
		if !strings.Contains(got, fmt.Sprintf(`"name":%q`, name)) {
			t.Errorf("%s is not text in %s", name, got)
		}
	}
}

func TestWhatASystemCannotDoIsNamed(t *testing.T) {
	var eleven []string
	for i := range 11 {
		eleven = append(eleven, fmt.Sprintf("c%d: s3StorageClass: C%d", i, i))
	}
	for _, c := range []struct {
		system, store string
		classes       []string
		badInput      bool
		want          string
	}{
		{"minio", "nodes: 12", nil, true, "no CodedStorageClass"},
		{"minio", "nodes: 12", []string{"a: ", "b: ", "c: "}, true, "MinIO has two"},
		{"minio", "nodes: 12", []string{"a: default: true", "b: s3StorageClass: STANDARD"}, true, "always the default class"},
		{"minio", "nodes: 17", []string{"a: "}, false, "17 drives on 17 servers give none"},
		{"minio", "nodes: 12, failureDomains: 5", []string{"a: "}, false, "equal servers"},
		{"minio", "nodes: 3", []string{"a: "}, false, "tolerateFailures: no code survives the loss of 2 disks"},
		{"minio", "nodes: 12", []string{"a: code: {totalChunks: 9}"}, false, "sets of 4 or 6 or 12"},
		{"minio", "nodes: 12", []string{"a: code: {totalChunks: 12, dataChunks: 5}"}, false, "at most half"},
		{"minio", "nodes: 12", []string{"a: code: {groups: 2}"}, false, "one erasure set"},
		{"minio", "nodes: 12", []string{"a: code: {totalChunks: 6}", "b: code: {totalChunks: 12}"}, false, "no one size"},
		{"minio", "nodes: 12", []string{"a: maxOverhead: 1.2", "b: durability: {tolerateFailures: 3}"}, false, "no more parity"},
		{"minio", "nodes: 12, failureDomains: 3", []string{"a: durability: {tolerateDomainFailures: 2}"}, false, "2 of the 3 hosts"},
		{"rook", "nodes: 12, topologyKey: example.com/shelf", []string{"a: "}, true, "topology.rook.io/rack"},
		{"rook", "nodes: 12", eleven, true, "Rook takes 10"},
		{"rook", "nodes: 12", []string{"a: default: true", "default: "}, true, "keeps that name"},
		{"rook", "nodes: 1", []string{"a: "}, false, "in 1 host"},
		{"rook", "nodes: 12, failureDomains: 2", []string{"a: code: {totalChunks: 6}"}, false, "in 2 hosts"},
		{"rook", "nodes: 4", []string{"a: durability: {writableWithFailures: 3}"}, false, "below min_size"},
		{"minio", "nodes: 4", []string{"a: durability: {nines: 30}"}, false, "30 nines"},
		{"minio", "nodes: 12", []string{"a: code: {maxTotalChunks: 3}"}, false, "maxTotalChunks"},
		{"rook", "nodes: 6", []string{"a: maxOverhead: 1.4"}, false, "spec.maxOverhead"},
		{"swift", "nodes: 12", []string{"a.b: "}, true, "letters, digits and dashes"},
		{"swift", "nodes: 12", []string{"a: ", "policy-0: "}, true, "keeps that name"},
		{"swift", "nodes: 64", []string{"a: code: {totalChunks: 33}"}, false, "32 fragments"},
	} {
		result, err := Plan(t.Context(), c.system, parse(t, c.store, c.classes...), nil)
		if got := errors.Join(err, result.Err()); (err != nil) != c.badInput || got == nil || !strings.Contains(got.Error(), c.want) || result.Files != nil {
			t.Errorf("%+v: got %v", c, got)
		}
	}

	long := parse(t, "nodes: 12", "a: ")
	long.Stores[0].Name = strings.Repeat("a", 39)
	if _, err := Plan(t.Context(), "rook", long, nil); err == nil || !strings.Contains(err.Error(), "38 characters") {
		t.Errorf("a long name gave %v", err)
	}
	long.Stores = append(long.Stores, long.Stores[0])
	if _, err := Plan(t.Context(), "swift", long, nil); err == nil || !strings.Contains(err.Error(), "one store") {
		t.Errorf("two stores gave %v", err)
	}
}

// The limits are written out here, apart from the constants that the search uses.
func TestEveryOptionIsWithinItsSystemsLimits(t *testing.T) {
	random, options := rand.New(rand.NewPCG(1, 2)), 0
	for range 150 {
		domains := 1 + random.IntN(24)
		nodes, failures, domainFailures := domains*(1+random.IntN(4))+random.IntN(5)/4, random.IntN(5), random.IntN(3)
		set := parse(t, fmt.Sprintf("nodes: %d, failureDomains: %d", nodes, domains),
			fmt.Sprintf("a: durability: {tolerateFailures: %d, tolerateDomainFailures: %d}", failures, domainFailures))
		for system, allowed := range map[string]func(o option) bool{
			"minio": func(o option) bool {
				return o.N <= 16 && nodes%o.N == 0 && nodes%domains == 0 && 2*o.parity() <= o.N && o.asks == o.K && o.hedge == 0
			},
			"rook": func(o option) bool {
				return o.N <= domains*o.perDomain && o.perDomain <= divideUp(nodes, domains) && (o.K > 1 || o.perDomain == 1) && o.parity() >= 1 && o.hedge == 0 && (o.asks == o.K || o.asks == o.N && o.K >= 2) && o.quorum <= o.N
			},
			"swift": func(o option) bool {
				return o.N <= min(nodes, 32) && (o.K == 1 || o.parity() >= 1) && o.asks <= o.N && (o.K > 1 || o.asks == 1 || o.asks == o.N)
			},
		} {
			m, err := newModel(system, set, nil)
			if err != nil {
				t.Fatal(err)
			}
			menus, _ := m.menus(nil) // A refusal has no options.
			for _, menu := range menus {
				for _, o := range menu[0] {
					// However evenly shards are spread, some domains hold this many.
					lost := domainFailures*(o.N/domains) + min(domainFailures, o.N%domains)
					if options++; !allowed(o) || o.Groups != 1 || o.parity() < max(failures, lost) {
						t.Fatalf("%s on %d nodes in %d domains offers %#v", system, nodes, domains, o)
					}
				}
			}
		}
	}
	if options < 1000 {
		t.Errorf("only %d options were checked", options)
	}
}

func TestTheDefaultClassIsAsDurableAsThoseThatRestOnIt(t *testing.T) {
	set := parse(t, "nodes: 12", "hot: default: true", "cold: s3StorageClass: REDUCED_REDUNDANCY, durability: {tolerateFailures: 5}")
	for system, want := range map[string]int{"minio": 5, "rook": 5, "swift": 2} {
		if classes := mustPlan(t, system, set).Classes; classes[0].ToleratesFailures != want || classes[1].ToleratesFailures != 5 {
			t.Errorf("%s: %+v", system, classes)
		}
	}
}

func TestRedundantReadsAreUsedOnlyWhereTheyAreNeeded(t *testing.T) {
	const slow = "a: workload: {readsPerSecond: 10, objectSize: 1Mi}, slo: {latency: 40ms, holdsWith: OneNodeSlow}"
	for system, want := range map[string]string{"rook": `fast_read: "1"`, "swift": "concurrent_gets = true"} {
		if got := mustPlan(t, system, parse(t, "nodes: 6", slow)); !got.Feasible || !strings.Contains(got.Text(), want) {
			t.Errorf("with a slow disk:\n%s", got.Text())
		}
		if got := mustPlan(t, system, parse(t, "nodes: 6", "a: ")); !got.Feasible || strings.Contains(got.Text(), want) {
			t.Errorf("with none:\n%s", got.Text())
		}
	}
	if got := mustPlan(t, "minio", parse(t, "nodes: 6", slow)); got.Feasible {
		t.Errorf("MinIO cannot read round a slow disk:\n%s", got.Text())
	}
}

func TestCephNeedsASecondCodingChunkToServeWithANodeDown(t *testing.T) {
	set := parse(t, "nodes: 6", "a: workload: {readsPerSecond: 5, objectSize: 1Mi}, slo: {latency: 1s, holdsWith: OneNodeDown}, durability: {tolerateFailures: 0}")
	for system, want := range map[string]int{"rook": 4, "minio": 5} {
		if got := mustPlan(t, system, set); !got.Feasible || got.Classes[0].DataChunks != want {
			t.Error(got.Text())
		}
	}
}

func TestObjectivesAndLimitsOfSpaceAndLoad(t *testing.T) {
	plan := func(spec string) Class { return mustPlan(t, "rook", parse(t, "nodes: 6", "a: "+spec)).Classes[0] }
	storage, latency, energy := plan(""), plan("objective: Latency"), plan("objective: Energy")
	if storage.DataChunks != 3 || energy.DataChunks != 1 || latency.Predicted.Latency.Duration > storage.Predicted.Latency.Duration*3/4 {
		t.Errorf("storage %+v\nlatency %+v\nenergy %+v", storage, latency, energy)
	}
	for spec, want := range map[string]string{
		"workload: {readsPerSecond: 5, objectSize: 1Mi, storedBytes: 1Ti}, slo: {latency: 1s}": "the classes need 1.68 TiB",
		"workload: {readsPerSecond: 10000000, objectSize: 5Ti}, slo: {latency: 1s}":            "overloaded",
		"workload: {readsPerSecond: 1e-12, objectSize: 1}, slo: {latency: 2ms}":                "against 2ms",
	} {
		if got := plan(spec); got.Feasible || !strings.Contains(got.Reason, want) {
			t.Errorf("%s: %+v", spec, got)
		}
	}
}

func TestEachSystemsAdviceIsFollowedOrWarnedOf(t *testing.T) {
	const big = ", volume: {size: 16Ti}"
	for _, c := range []struct {
		system, store, class string
		want, warnings       []string
	}{
		{"minio", "nodes: 16, failureDomains: 4", "", []string{"STANDARD=EC:4", "go on without 4 disks or 1 host"}, nil},
		{"minio", "nodes: 16, failureDomains: 4", "maxOverhead: 1.15", []string{"STANDARD=EC:2"}, []string{"does not survive", "below MinIO's default"}},
		{"minio", "nodes: 4, failureDomains: 2", "durability: {tolerateDomainFailures: 1}", []string{"EC:2"}, []string{"k+1 if half are parity"}},
		{"rook", "nodes: 96, failureDomains: 24", "", []string{"dataChunks: 8, codingChunks: 2}"}, nil},
		{"rook", "nodes: 96, failureDomains: 24", "code: {dataChunks: 19}", nil, []string{"discourages more than 8"}},
		{"rook", "nodes: 24, failureDomains: 3", "durability: {tolerateFailures: 1}", []string{`{size: 3}`, `!min_size: "1"`}, []string{"no spare host"}},
		{"rook", "nodes: 24, failureDomains: 3", "durability: {tolerateFailures: 1}, code: {totalChunks: 3, dataChunks: 2}", nil, []string{"one disk is down", "strongly discourages", "no spare"}},
		{"rook", "nodes: 24, failureDomains: 4", "durability: {tolerateFailures: 1}, code: {totalChunks: 2}", []string{`!min_size: "1"`}, []string{"one disk is down", "strongly discourages"}},
		{"rook", "nodes: 60, failureDomains: 5", "durability: {tolerateFailures: 4}", []string{"dataChunks: 8, codingChunks: 4, crushNumFailureDomains: 4, crushOSDsPerFailureDomain: 3"}, nil},
		{"rook", "nodes: 60, failureDomains: 5", "code: {totalChunks: 14, dataChunks: 10}", []string{"crushNumFailureDomains: 5, crushOSDsPerFailureDomain: 3"}, []string{"more than 8", "no spare"}},
		{"rook", "nodes: 36, failureDomains: 6" + big, "", []string{"dataChunks: 3, codingChunks: 2"}, nil},
		{"rook", "nodes: 36, failureDomains: 6" + big, "workload: {readsPerSecond: 5, objectSize: 1Mi, storedBytes: 340Ti}", []string{"89% full"}, []string{"85% full", "no room to heal", "no spare host"}},
		{"swift", "nodes: 48, failureDomains: 4", "", []string{"data_fragments = 12", "parity_fragments = 4"}, nil},
		{"swift", "nodes: 6", "durability: {tolerateFailures: 1}, code: {totalChunks: 2}", nil, []string{"three replicas"}},
	} {
		result := mustPlan(t, c.system, parse(t, c.store, "a: "+c.class))
		text, warnings := result.Text(), slices.Concat(result.Warnings, result.Classes[0].Warnings)
		wrong := !result.Feasible || len(warnings) != len(c.warnings)
		for _, want := range append(c.want, c.warnings...) {
			want, absent := strings.CutPrefix(want, "!")
			wrong = wrong || strings.Contains(text, want) == absent
		}
		if wrong {
			t.Errorf("%+v:\n%s", c, text)
		}
	}
}

func TestPlanStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Plan(ctx, "swift", load(t, "two"), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
