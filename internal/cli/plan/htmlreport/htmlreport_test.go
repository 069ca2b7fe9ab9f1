package htmlreport

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/manifest"
)

const twoClasses = `
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: 5}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec: {store: media, workload: {readsPerSecond: 40, objectSize: 1Mi}, slo: {latency: 50ms}}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: refused}
spec: {store: media, workload: {readsPerSecond: 1, objectSize: 1Mi}, slo: {mean: 1s}, code: {totalChunks: 9}}
`

func TestThePageStandsAloneAndKeepsTextAsText(t *testing.T) {
	set, err := manifest.Parse("f.yaml", []byte(twoClasses))
	if err != nil {
		t.Fatal(err)
	}
	stores, err := sizing.Plan(t.Context(), set, sizing.Options{Compare: true, Charts: true})
	if err != nil {
		t.Fatal(err)
	}
	const source = `</title><script>alert("&")</script>.yaml`
	var page strings.Builder
	if err := Write(t.Context(), &page, source, stores); err != nil {
		t.Fatal(err)
	}
	root, err := html.Parse(strings.NewReader(page.String()))
	if err != nil {
		t.Fatal(err)
	}
	var texts []string
	elements := map[string]int{}
	for node := range root.Descendants() {
		if node.Type == html.TextNode {
			texts = append(texts, node.Data)
		} else {
			elements[node.Data]++
		}
		for _, attribute := range node.Attr {
			if attribute.Key == "src" || attribute.Key == "href" || strings.Contains(attribute.Val, "NaN") {
				t.Errorf("<%s> has %s=%q", node.Data, attribute.Key, attribute.Val)
			}
		}
	}
	if elements["script"] != 0 || elements["svg"] != 4 || elements["table"] != 2 || elements["h3"] != 2 || elements["circle"] < 15 {
		t.Errorf("elements: %v", elements)
	}
	for _, want := range []string{"kofn plan: " + source, "chosen 3+2", "3× replication", "upper bound", "Latency against load", "3 disks", "some unreadable", "stop", "NOT FEASIBLE"} {
		if !slices.Contains(texts, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}
