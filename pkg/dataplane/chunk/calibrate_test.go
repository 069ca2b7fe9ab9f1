package chunk

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/test/expect"
)

func TestOnlyANewNodeTimesItsDisk(t *testing.T) {
	dir := t.TempDir()
	timed := func() (reads, writes uint64) {
		registry := prometheus.NewRegistry()
		n := startNode(t, Config{Dir: dir, Calibrate: true, Metrics: registry})
		defer n.stop()
		expect.Eventually(t, "the calibration ends", func() bool { return n.server.calibrating.Load() == 0 })
		expect.Value(n.Stats(t.Context())) // The first caller makes the volume its store's.
		counts := map[string]uint64{}
		for _, family := range expect.Value(registry.Gather()) {
			for _, metric := range family.GetMetric() {
				counts[family.GetName()] += metric.GetHistogram().GetSampleCount()
			}
		}
		return counts["kofn_chunk_service_seconds"], counts["kofn_chunk_write_seconds"]
	}
	if reads, writes := timed(); writes == 0 || reads != readsInRound*writes {
		t.Errorf("a new node timed %d reads and %d writes", reads, writes)
	}
	if _, err := os.Stat(filepath.Join(dir, calibrationFile)); !os.IsNotExist(err) {
		t.Errorf("its file is left: %v", err)
	}
	if reads, writes := timed(); reads+writes > 0 {
		t.Errorf("at its next start it timed %d reads and %d writes", reads, writes)
	}
}

func TestAHardDiskThatReadsFromItsOwnMemoryIsNotTakenForFast(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct{ write, read, want time.Duration }{
		"solid state":        {2 * ms, ms / 10, ms / 10},
		"hard disk":          {30 * ms, 12 * ms, 12 * ms},
		"hard disk, caching": {30 * ms, ms / 4, 15 * ms},
	} {
		rounds := withoutDriveCache([]round{{write: c.write, reads: [readsInRound]time.Duration{c.read, c.read, c.read, c.read}}})
		if got := rounds[0].reads[0]; got != c.want {
			t.Errorf("%s: a read counts as %v, not %v", name, got, c.want)
		}
	}
}
