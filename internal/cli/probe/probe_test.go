package probe

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
)

func TestProbeMeasuresAndNeverShowsAFile(t *testing.T) {
	dir := t.TempDir()
	reads, err := timeReads(t.Context(), Options{Dir: dir, FileSize: minFileSize + 1, Duration: time.Millisecond, progress: func(int, int) {
		if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
			t.Errorf("a kill now would leave %v (%v)", entries, err)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	summary, err := summarize(reads)
	if err != nil {
		t.Fatal(err)
	}
	for _, size := range summary.Sizes {
		if size.Reads < 3 || size.Mean <= 0 {
			t.Errorf("%+v", size)
		}
	}
}

func TestProbeStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := timeReads(ctx, Options{Dir: t.TempDir(), FileSize: minFileSize, Duration: time.Hour, progress: func(done, _ int) {
		if done >= writeShare {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	dir := t.TempDir()
	for want, o := range map[string]Options{
		"no such file":    {Dir: filepath.Join(dir, "missing"), FileSize: minFileSize, Duration: 1},
		"not a directory": {Dir: "probe.go", FileSize: minFileSize, Duration: 1},
		"over half":       {Dir: dir, FileSize: math.MaxInt64, Duration: 1},
		"--size":          {Dir: dir, FileSize: 1, Duration: 1},
		"--duration":      {Dir: dir, FileSize: minFileSize},
	} {
		if _, err := timeReads(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSummaryNamesThePresetThatMadeTheReads(t *testing.T) {
	for _, name := range []string{"hdd", "ssd", "nvme"} {
		disk, err := latencymodel.Preset(name)
		if err != nil {
			t.Fatal(err)
		}
		r := rand.New(rand.NewPCG(1, 2))
		reads := make([]latencymodel.Measurement, 3000)
		for i := range reads {
			size := readSizes[i%len(readSizes)]
			reads[i] = latencymodel.Measurement{Bytes: size, Seconds: disk.ServiceTime(r, size)}
		}
		if got, err := summarize(reads); err != nil || got.Preset != name || math.Abs(got.Bandwidth/disk.Bandwidth-1) > 0.05 {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}
