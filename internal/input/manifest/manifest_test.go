package manifest

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"k8s.io/apimachinery/pkg/api/equality"
)

func sample(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile("testdata/media.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func mustParse(t *testing.T, text string) *Set {
	t.Helper()
	set, err := Parse("f.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func render(t *testing.T, set *Set) string {
	t.Helper()
	data, err := NewList(set.Stores, set.Classes).JSON()
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func edit(t *testing.T, from, to string) string {
	t.Helper()
	text := sample(t)
	if !strings.Contains(text, from) {
		t.Fatalf("the sample has no %q", from)
	}
	return strings.Replace(text, from, to, 1)
}

const coldClass = `---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: cold}
spec:
  store: media
  workload: {readsPerSecond: 0.5, objectSize: 4096}
  slo: {mean: 20ms}
`

func TestLoadAppliesTheDefaultsOfTheCRDs(t *testing.T) {
	set, err := Load("testdata/media.yaml")
	if err != nil {
		t.Fatal(err)
	}
	store, hot := set.Stores[0], set.ClassesOf(set.Stores[0])[0]
	if store.Spec.Nodes != 12 || store.Spec.Gateways != 2 || store.Generation != 1 {
		t.Errorf("store: %+v", store)
	}
	if hot.Spec.SLO.Latency.Duration != 50*time.Millisecond || hot.Spec.Workload.ObjectSize.Value() != 1<<20 {
		t.Errorf("class: %+v", hot.Spec)
	}

	cold := mustParse(t, sample(t)+coldClass).Classes[1].Spec
	inGo := cold.DeepCopy()
	inGo.SetDefaults()
	if cold.Workload.ReadsPerSecond != 0.5 || *cold.Durability.TolerateFailures != 2 || !equality.Semantic.DeepEqual(&cold, inGo) {
		t.Errorf("the schema's defaults are %+v, but Go's are %+v", cold, *inGo)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := sample(t)
	want := render(t, mustParse(t, clean))
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"BOM":                "\ufeff" + clean,
		"UTF-16 with CRLF":   utf16,
		"Latin-1 comment":    "# caf\xe9\n" + clean,
		"empty documents":    "---\n# nothing\n---\n" + clean + "---\n...\n",
		"other kinds":        "apiVersion: storage.k8s.io/v1\nkind: StorageClass\nmetadata: {name: x}\n---\n" + clean,
		"YAML 1.1 boolean":   edit(t, "default: true", "default: yes"),
		"null field":         edit(t, "objective: Storage", "objective:"),
		"whole float":        edit(t, "nodes: 12", "nodes: 12.0"),
		"merge key":          edit(t, "{percentile: 99,", "{<<: {percentile: 99, latency: 1h},"),
		"alias":              strings.Replace(edit(t, "{name: media}", "{name: &s media}"), "store: media", "store: *s", 1),
		"status":             clean + "status: {plan: {dataChunks: 3}}\n",
		"a large status":     clean + "status: {nodes: [" + strings.Repeat("1,", maxValues) + "]}\n",
		"a List by any name": strings.Replace(want, `"List"`, `"list"`, 1),
		"our own JSON List":  want,
	} {
		t.Run(name, func(t *testing.T) {
			if got := render(t, mustParse(t, text)); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

func TestProblemsNameTheLineAndTheCause(t *testing.T) {
	for _, c := range []struct {
		from, to string
		line     int
		want     string
	}{
		{"nodes: 12", "ndoes: 12", 5, `unknown field "spec.ndoes"; did you mean nodes?`},
		{"tolerateFailures", "tolerate_failure", 18, "did you mean tolerateFailures?"},
		{"{name: hot}", "{nmae: hot}", 12, "did you mean name?"},
		{"nodes: 12", "pods: {tolerations: [{key: a}, {efect: NoSchedule}]}", 5, `unknown field "spec.pods.tolerations[1].efect"; did you mean effect?`},
		{"dataChunks: 8", "k: 8", 19, "did you mean dataChunks?"},
		{"totalChunks: 12", "n: 12", 19, "did you mean totalChunks?"},
		{"objective: Storage", "latency: 5ms", 20, "belongs under spec.slo"},
		{"objective: Storage", "colour: red", 20, "use one of buckets, code,"},
		{"percentile: 99, latency", "p99.9", 17, "write percentile: 99.9"},
		{"percentile: 99", "percentile: 99,9", 17, "a comma ends a value"},
		{"percentile: 99", "percentile:99", 17, "a space after the colon"},
		{"percentile: 99", "percentile: p99", 17, `spec.slo.percentile: Kubernetes does not accept "p99" here; did you mean 99?`},
		{"percentile: 99", `percentile: "99,9 %"`, 17, "did you mean 99.9?"},
		{"percentile: 99", "percentile: 0.99", 17, "did you mean 99?"},
		{"percentile: 99", "percentile: 100", 17, "less than or equal to 99.99"},
		{"1Mi}", "1MiB}", 16, "did you mean 1Mi?"},
		{"1Mi}", "1 MB}", 16, "did you mean 1M?"},
		{"1Mi}", "4KB}", 16, "did you mean 4k?"},
		{"1Mi}", "1m}", 16, "did you mean 1M?"},
		{"1Mi}", "0}", 16, "must be a size from 1 to 5Ti"},
		{"1Mi}", "1e999999999}", 16, "spec.workload.objectSize"},
		{"50ms", "50 msec", 17, "did you mean 50ms?"},
		{"50ms", "50", 17, "such as 50ms"},
		{"50ms", "0s", 17, "must be more than zero"},
		{", latency: 50ms", "", 17, "set latency, mean or both"},
		{"nodes: 12", `nodes: "12"`, 5, "did you mean 12 with no quotes?"},
		{"nodes: 12", "nodes: 0", 5, "spec.nodes: must be at least 1"},
		{"nodes: 12", "nodes: .inf", 5, "not a value that Kubernetes can hold"},
		{"nodes: 12", "gateways: 1", 4, "spec.nodes: is required"},
		{"readsPerSecond: 200", `readsPerSecond: "1,000"`, 16, "did you mean 1000?"},
		{"totalChunks: 12", "totalChunks: 65", 19, "less than or equal to 64"},
		{"dataChunks: 8", "dataChunks: 13", 19, "spec.code.dataChunks: must not be more than totalChunks"},
		{"objective: Storage", "objective: storage", 20, "did you mean Storage?"},
		{"preset: hdd", "preset: tape", 7, `"hdd", "hdd-7200", "ssd", "nvme"`},
		{"objective: Storage", "buckets: [abc, abc]", 20, "spec.buckets[1]: duplicate value"},
		{"objective: Storage", "store: media", 20, "store was already set on line 14"},
		{"{name: hot}", "{name: Hot}", 12, "metadata.name: a lowercase RFC 1123"},
		{"{name: hot}", "{name: 7}", 12, "must be text"},
		{"{name: hot}", "{name: caf\xe9}", 12, "save the file as UTF-8"},
		{"{name: hot}", "{}", 12, "metadata.name: is required"},
		{"{name: media}", "{name: a.b}", 3, "must start with a letter"},
		{"{name: hot}", "{name: hot, namespace: x}", 14, "they must be the same"},
		{"store: media", "store: medai", 14, `no CodedStore named "medai"; did you mean media?`},
		{"kind: CodedStorageClass", "kind: StorageClass", 11, "did you mean CodedStorageClass?"},
		{"kofn.io/v1alpha1", "kofn.io/v1", 1, "is kofn.io/v1alpha1"},
		{"kind: CodedStore\n", "", 1, "needs both apiVersion and kind"},
		{"---\n", "", 9, "put a line of --- between objects"},
		{"  volume", "\tvolume", 6, "indented with a tab"},
		{"  nodes", "\u00a0\u00a0nodes", 5, "no-break spaces"},
		{"apiVersion: ", "apiVersion:\u00a0", 1, "no-break spaces"},
		{"apiVersion: ", "```yaml\napiVersion: ", 1, "a Markdown fence"},
		{"100Gi}", "100Gi", 5, "not valid YAML"},
		{"{size: 100Gi}", "&v {size: *v}", 1, "limit of 10000 values"},
	} {
		t.Run(c.to, func(t *testing.T) {
			_, err := Parse("f.yaml", []byte(edit(t, c.from, c.to)))
			place := fmt.Sprintf("f.yaml:%d: ", c.line)
			if err == nil || !strings.HasPrefix(err.Error(), place) || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v\nwant %s... %s", err, place, c.want)
			}
		})
	}
}

func TestProblemsWithTheWholeFile(t *testing.T) {
	clean := sample(t)
	for want, text := range map[string]string{
		"has no CodedStore of apiVersion":                       "# empty\n",
		"not a Kubernetes object":                               "just words\n",
		"larger than the limit of 4 MiB":                        strings.Repeat("#", MaxFileSize+1),
		"limit of 256 of kofn's objects":                        clean + strings.Repeat(coldClass, maxObjects),
		"there are more problems":                               clean + strings.Repeat(coldClass, 20),
		"also the name of the one on line 23":                   clean + coldClass + coldClass,
		`class "hot" of the same store already is the default`:  clean + coldClass + "  default: true\n",
		`class "hot" of the same store already has bucket logs`: clean + "  buckets: [logs]\n" + coldClass + "  buckets: [logs]\n",
		`class "hot" of the same store already answers to IA`:   clean + "  s3StorageClass: IA\n" + coldClass + "  s3StorageClass: IA\n",
	} {
		if _, err := Parse("f.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnEmptyListHasItems(t *testing.T) {
	var list struct{ Items []json.RawMessage }
	if err := json.Unmarshal([]byte(render(t, &Set{})), &list); err != nil || list.Items == nil {
		t.Errorf("items %v, error %v", list.Items, err)
	}
}

// FuzzParse requires that whatever is accepted survives being written and read again.
func FuzzParse(f *testing.F) {
	f.Add(sample(f) + coldClass)
	f.Add("apiVersion: v1\nkind: List\nitems: [&a {<<: *a}]")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := Parse("f.yaml", []byte(text))
		if err != nil {
			if !strings.HasPrefix(err.Error(), "f.yaml:") {
				t.Errorf("the error names no file: %v", err)
			}
			return
		}
		if first := render(t, set); render(t, mustParse(t, first)) != first {
			t.Errorf("changed on a second reading:\n%s", first)
		}
	})
}

func TestAListDoesNotLoseObjects(t *testing.T) {
	const list, class = "---\n{apiVersion: v1, kind: List, items: %s}\n", "{apiVersion: kofn.io/v1alpha1, kind: CodedStorageClass}"
	for _, items := range []string{class, "text", "[{apiVersion: v1, kind: List, items: [" + class + "]}]"} {
		if _, err := Parse("f.yaml", fmt.Appendf([]byte(sample(t)), list, items)); err == nil || !strings.Contains(err.Error(), "the items of a List") {
			t.Errorf("%s: %v", items, err)
		}
	}
}

func TestJSONEscapesThatYAMLLacks(t *testing.T) {
	set := mustParse(t, `{"apiVersion": "kofn.io\/v1alpha1", "kind": "CodedStore", "spec": {"nodes": 3},
		"metadata": {"name": "media", "annotations": {"note": "\ud83d\udcbe \u00e9 \\/ \\ud83d\\udcbe"}}}`)
	if got, want := set.Stores[0].Annotations["note"], `💾 é \/ \ud83d\udcbe`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
