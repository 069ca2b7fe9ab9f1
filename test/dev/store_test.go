package dev

import (
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// A store is a kofn dev, with what these tests do to it.
type store struct {
	*testkit.Dev
	t testing.TB
}

func newStore(t testing.TB, yaml string) *store { return &store{testkit.NewDev(t, yaml), t} }

// chunks counts those under the nodes that match a pattern.
func (s *store) chunks(nodes string) int { return len(testkit.Chunks(filepath.Join(s.Dir, nodes))) }

// chunkBytes returns what the chunks take of their files, which leaves out the zeros at the end of a pack.
func (s *store) chunkBytes() (bytes int64) {
	for _, chunk := range testkit.Chunks(filepath.Join(s.Dir, "chunk-*")) {
		bytes += chunk.Length
	}
	return bytes
}

const realDisks = `
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: 6, disk: {preset: ssd}}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  default: true
  workload: {readsPerSecond: 10, objectSize: 1Mi}
  slo: {latency: 1m}
  code: {totalChunks: 6, dataChunks: 4, groups: 1}
`
