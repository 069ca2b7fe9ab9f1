package dev

import (
	"fmt"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/test/expect"
)

// BenchmarkSaving runs the planner's choice and then two fixed codes, under the same
// load and SLO, and prints the space that each takes on disk and its measured p99.
func BenchmarkSaving(b *testing.B) {
	const objects, size, rate = 40, 1 << 20, 30
	codes := []string{"{}", "{totalChunks: 12, dataChunks: 8, groups: 1}", "{totalChunks: 3, dataChunks: 1, groups: 1}"}
	fmt.Println("| Code | On disk | Predicted p99 | p99 at the client |")
	for _, code := range codes {
		s := newStore(b, fmt.Sprintf(`apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: 12, disk: {preset: hdd, emulate: true}}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  default: true
  workload: {readsPerSecond: %d, objectSize: %d}
  slo: {percentile: 99, latency: 30ms}
  durability: {tolerateFailures: 2}
  code: %s
`, rate, size, code))
		s.Start()
		data, err := s3load.NewObjects(s.Target(bucket), objects, size)
		expect.NoError(b, err)
		expect.NoError(b, data.Create(b.Context(), func(int, int) {}))
		raw := s.chunkBytes()
		planned := s.Class("hot").Status
		s3load.Run(b.Context(), s3load.Shape{Rate: rate, Duration: 5 * time.Second}, data.Get) // Connections open.
		result := s3load.Run(b.Context(), s3load.Shape{Rate: rate, Duration: 30 * time.Second}, data.Get)
		if result.Failed > 0 {
			b.Error(result.FirstError)
		}
		fmt.Printf("| %s | %.3f× | %v | %.1f ms |\n", planned.Plan.Code, float64(raw)/(objects*size), planned.Predicted.Latency.Duration, result.P99*1e3)
		s.Stop()
	}
}
