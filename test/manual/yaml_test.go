package manual

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"github.com/kofn-io/kofn/internal/testkit/testapi"
	"github.com/kofn-io/kofn/test/expect"
)

// bases holds the least that is valid of each kind, by the comment that opens a fragment of it.
var bases = map[string]string{
	"# CodedStore": "{apiVersion: kofn.io/v1alpha1, kind: CodedStore, metadata: {name: media}, spec: {nodes: 12}}",
	"# CodedStorageClass": `{apiVersion: kofn.io/v1alpha1, kind: CodedStorageClass, metadata: {name: hot},
  spec: {store: media, workload: {readsPerSecond: 1, objectSize: 1Mi}, slo: {latency: 1s}}}`,
}

var looksLikeAnObject = regexp.MustCompile(`(?m)^\s*(apiVersion|spec):`)

func (b block) isPrometheus() bool {
	return b.info == "yaml" && strings.HasPrefix(b.text, "scrape_configs:")
}

// objectsOf returns what the API server must accept of a block. It fails on YAML that nothing would check.
func objectsOf(b block) ([]*unstructured.Unstructured, error) {
	if language := strings.ToLower(b.info); !strings.HasPrefix(language, "yaml") && !strings.HasPrefix(language, "yml") {
		if looksLikeAnObject.MatchString(b.text) {
			return nil, errors.New("this block holds YAML, and is not fenced as yaml")
		}
		return nil, nil
	}
	objects, err := testapi.Parse(b.text)
	if err != nil || b.isPrometheus() {
		return nil, err
	}
	comment, _, _ := strings.Cut(b.text, "\n")
	for _, object := range objects {
		if object.GetAPIVersion() != "" {
			continue
		}
		base, err := testapi.Parse(bases[comment])
		if err != nil || len(base) == 0 {
			return nil, fmt.Errorf("a fragment must open with the line %q or %q", "# CodedStore", "# CodedStorageClass")
		}
		merge(base[0].Object, object.Object)
		object.Object = base[0].Object
	}
	return objects, nil
}

func merge(into, from map[string]any) {
	for key, value := range from {
		have, haveMap := into[key].(map[string]any)
		if given, givenMap := value.(map[string]any); haveMap && givenMap {
			merge(have, given)
		} else {
			into[key] = value
		}
	}
}

func TestDocumentedResourcesAreAccepted(t *testing.T) {
	server, err := testapi.Start()
	expect.NoError(t, err)
	defer func() { expect.NoError(t, server.Stop()) }()
	if _, err := envtest.InstallCRDs(server.Config, envtest.CRDInstallOptions{
		Paths: []string{testapi.Path("bin/cloudnative-pg.yaml")}, ErrorIfPathMissing: true, MaxTime: expect.Patience,
	}); err != nil {
		t.Fatalf(`installing the CRD that "make bin/cloudnative-pg.yaml" fetches: %v`, err)
	}
	accepted := 0
	check := func(b block) error {
		objects, err := objectsOf(b)
		for _, object := range objects {
			object.SetNamespace("default")
			if err = errors.Join(err, server.Client.Create(t.Context(), object, client.DryRunAll)); err == nil {
				accepted++
			}
		}
		return err
	}
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			if err := check(b); err != nil {
				t.Errorf("%s:%d: %v", p.path, b.line, err)
			}
		}
	}
	if t.Logf("%d objects were accepted", accepted); accepted == 0 {
		t.Error("the manual holds no object")
	}

	for source, says := range map[string]string{
		"```yaml\n# CodedStore\nspec: {nodez: 3}\n```":                                                               "nodez",
		"```yaml\n# CodedStorageClass\nspec: {slo: {latency: soon}}\n```":                                            "spec.slo.latency",
		"```yaml\n{apiVersion: postgresql.cnpg.io/v1, kind: Cluster, metadata: {name: a}, spec: {replicas: 3}}\n```": "replicas",
		"- item\n\n  ```yml\n  spec: {nodes: 3}\n  ```":                                                              "must open with",
		"```yaml foreign\nreplicas: 3\n```":                                                                          "must open with",
		"```yaml\n{apiVersion: v1, kind: Pod, metadata: {name: a}}\n```":                                             "spec.containers",
		"    kubectl apply -f - <<EOF\n    apiVersion: v1\n    kind: Secret":                                         "not fenced",
	} {
		p := parsePage("docs/x.md", []byte(source))
		if err := check(p.blocks[0]); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want an error with %q", source, err, says)
		}
	}
}
