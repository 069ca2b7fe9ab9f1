package control

import (
	"slices"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/tuner"
)

func TestTheRecordOfRepairs(t *testing.T) {
	const day = 24 * time.Hour
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	p := &pass{Input: Input{Store: &v1alpha1.CodedStore{}}, now: start}
	p.members, p.report = slices.Repeat([]member{{Node: Node{Address: "node:1"}}}, 5), &index.Report{Chunks: []int64{9, 9, 9, 9, 9}}
	wait := func(days int) {
		for range days {
			p.recordRepairs()
			p.now = p.now.Add(day)
		}
	}
	want := func(what string, want tuner.Repairs) {
		t.Helper()
		if got := translate.Repairs(&p.Store.Status, len(p.members), p.now); got != want {
			t.Errorf("%s: got %+v, want %+v", what, got, want)
		}
	}

	p.members[1].err = chunk.ErrDiskFailed
	p.report.Repairs.Extents, p.report.Repairs.Bytes, p.report.Repairs.Took = enoughRepairs-1, 50e6, 10*time.Second
	wait(73)
	want("a disk that nobody replaces, and few repairs", tuner.Repairs{Failures: 1, DiskYears: 1})

	p.members[1].err, p.report.Repairs.Extents = nil, enoughRepairs
	wait(73)
	want("enough repairs", tuner.Repairs{Failures: 1, DiskYears: 2, Speed: 5e6})

	p.members[1].err, p.report = chunk.ErrDiskFailed, &index.Report{Chunks: p.report.Chunks}
	wait(73)
	want("its replacement fails, and the mover has restarted", tuner.Repairs{Failures: 2, DiskYears: 3, Speed: 5e6})
}
