package object_test

import (
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

func TestOverheadLeavesOutTheDisks(t *testing.T) {
	const delay = 200 * time.Millisecond
	f, data := start(t, 3, 3, 2, true), noise(100_000)
	f.put("key", data)
	for _, node := range f.Nodes {
		node.Disk.SetHook(func(op, name string) error {
			if op == "read" && strings.HasPrefix(name, "chunks/") {
				time.Sleep(delay)
			}
			return nil
		})
	}
	started := time.Now()
	f.expect("key", data)
	most := (time.Since(started) - delay).Seconds()

	families, err := f.Metrics.Gather()
	expect.NoError(f.t, err)
	var overhead float64
	for _, family := range families {
		if family.GetName() == "kofn_gateway_read_overhead_seconds" {
			overhead = family.GetMetric()[0].GetHistogram().GetSampleSum()
		}
	}
	if overhead <= 0 || overhead > most {
		t.Errorf("the overhead is %v s, want above 0 and at most %v", overhead, most)
	}
}
