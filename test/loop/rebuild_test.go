package loop

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
	"github.com/kofn-io/kofn/test/expect"
)

var losses = []struct {
	workload
	k, m, movers int
}{
	{workload{name: "1 MiB", speed: 1, mix: objectsOf(3600, 1<<20, 0)}, 4, 2, 1},
	{workload{name: "1 MiB", speed: 1, mix: objectsOf(600, 1<<20, 0)}, 10, 2, 1},
	{workload{name: "256 KiB", speed: 2, reads: 50, mix: objectsOf(1400, 256<<10, 0)}, 6, 3, 1},
	{workload{name: "16 MiB", speed: 0, mix: objectsOf(250, 16<<20, 0)}, 8, 3, 1},
	{workload{name: "Mixed sizes", speed: 2, mix: s3load.Mix{Count: 2000, Sizes: mixedSizes.Sizes}}, 7, 2, 1},
	{workload{name: "1 MiB, four movers", speed: 1, mix: objectsOf(3000, 1<<20, 0)}, 4, 2, 4},
	{workload{name: "256 KiB, four movers", speed: 2, mix: objectsOf(2500, 256<<10, 0)}, 8, 3, 4},
}

var repairedBytes = regexp.MustCompile(`kofn_mover_moved_bytes_total\{[^}]*reason="repair"[^}]*\} (\S+)`)

// rebuilds takes a disk from a store that has seen no repair yet. If its code leaves none spare, an empty one takes its place.
func rebuilds(b *testing.B) {
	rows := newTable("Disks", "Objects", "Reads a second", "Code", "Rebuilt on", "Forecast", "Measured", "Error", "Of the disks' speed", "Busiest mover", "Stolen")
	for _, c := range losses {
		b.Run(c.name, func(b *testing.B) {
			r := &rig{workload: c.workload, declared: max(c.reads, 0.01), repairAfter: time.Second, movers: c.movers}
			if r.start(b, want{time.Second, c.k, c.m}, 1); c.reads > 0 {
				r.load(1)
			}
			r.await("the objects are counted", func(class *v1alpha1.CodedStorageClass) bool {
				return class.Status.Progress != nil && class.Status.Progress.Objects == int64(c.mix.Count)
			})
			time.Sleep(6 * time.Second)
			forecast, seek, where := seconds(r.Class("hot").Status.Plan.RebuildTime), r.seek(), "The others"

			const victim = "chunk-3"
			r.SignalRole(victim, syscall.SIGSTOP)
			if c.k+c.m == diskNodes {
				for _, path := range expect.Value(filepath.Glob(filepath.Join(r.Dir, victim, "*"))) {
					expect.NoError(b, os.RemoveAll(path))
				}
				r.SignalRole(victim, syscall.SIGKILL)
				where = "A new disk"
			} else {
				defer r.SignalRole(victim, syscall.SIGCONT)
			}
			stop := r.watch()
			took, repaired := r.timeRepair()
			speed := "–"
			if len(c.mix.Sizes) == 1 && c.reads == 0 && c.k+c.m < diskNodes {
				speed = percent(r.leastRepairTime(sum(repaired), c.k) / took)
			}
			rows.show(seek, fmt.Sprint(c.mix.Count, " of ", c.name), units.Number(c.reads), r.code().String(), where,
				fmt.Sprintf("%.0f s", forecast), fmt.Sprintf("%.1f s", took), signed(forecast/took-1), speed, percent(slices.Max(repaired)/sum(repaired)), percent(stop().stolen))
		})
	}
	rows.print()
}

func sum(values []float64) (all float64) {
	for _, value := range values {
		all += value
	}
	return all
}

// leastRepairTime returns the seconds in which the other disks could repair some bytes of objects, if they were never idle and
// did only what any repair must: read k chunks of each object and write one, each with one seek.
func (r *rig) leastRepairTime(bytes float64, k int) float64 {
	store, _ := r.Status()
	size, disk := float64(r.mix.Sizes[0].Bytes), store.Status.Disk
	return bytes / size * float64(k+1) * (disk.SetupTime.Seconds() + size/float64(k)/float64(disk.BytesPerSecond)) / (diskNodes - 1)
}

// timeRepair returns the seconds from the first repair to the last, once no chunk is missing, and the bytes that each mover has repaired.
func (r *rig) timeRepair() (seconds float64, each []float64) {
	var first, last time.Time
	for repaired, deadline := 0.0, time.Now().Add(20*time.Minute); time.Now().Before(deadline); time.Sleep(500 * time.Millisecond) {
		each = nil
		for _, found := range repairedBytes.FindAllStringSubmatch(r.Page("/metrics"), -1) {
			each = append(each, expect.Value(strconv.ParseFloat(found[1], 64)))
		}
		if sum(each) > repaired {
			if repaired, last = sum(each), time.Now(); first.IsZero() {
				first = last
			}
		}
		if store, _ := r.Status(); !first.IsZero() && time.Since(last) > 10*time.Second && store.Status.MissingChunks == 0 {
			return last.Sub(first).Seconds(), each
		}
	}
	r.t.Fatal("the rebuild did not end")
	return math.NaN(), nil
}
