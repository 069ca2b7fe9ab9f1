package dev

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// BenchmarkRebuild loses the index of a store, and brings it back from the labels. Two sizes show what grows.
func BenchmarkRebuild(b *testing.B) {
	for _, objects := range []int{100_000, 300_000} {
		b.Run(fmt.Sprint(objects), func(b *testing.B) { loseAndRebuild(b, objects) })
	}
}

func loseAndRebuild(b *testing.B, objects int) {
	s, data := newStore(b, realDisks), []byte("tiny, and so in three copies")
	s.Start("--processes")
	s.upload(nil)
	client := s.client()
	var group errgroup.Group
	group.SetLimit(64)
	for i := range objects {
		group.Go(func() error { return put(b.Context(), client, scaleKey(i), data) })
	}
	expect.NoError(b, group.Wait())
	run := func(name string, args ...string) string {
		started, cmd := time.Now(), testkit.Command(b.Context(), append(args, "--dir", s.Dir)...)
		out, err := cmd.CombinedOutput()
		if err != nil {
			b.Fatalf("kofn %v: %v\n%s", args, err, out)
		}
		b.ReportMetric(time.Since(started).Seconds(), name+"-s")
		b.ReportMetric(float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024, name+"-MiB")
		return string(out)
	}
	for b.Loop() {
		run("backup", "backup", filepath.Join(b.TempDir(), "backup"))
		s.Stop()
		expect.NoError(b, os.RemoveAll(filepath.Join(s.Dir, "index")))
		s.StartUnready("--processes")
		s.Eventually("the volumes are refused", func() bool { return strings.Contains(s.Page("/status"), "ForeignVolume") })
		run("rebuild", "recover", "rebuild")
		run("release", "recover", "release")
		if out := run("fsck", "fsck"); !strings.Contains(out, fmt.Sprint(objects, " objects")) {
			b.Error(out)
		}
		expect.Success(b, func() error { return verify(b.Context(), s.client(), scaleKey(objects/2), data) })
	}
}
