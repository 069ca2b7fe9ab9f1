package main

import (
	"encoding/json"
	"regexp"
	"strings"
	"syscall"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/whatif"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func whatIf(t *testing.T, d *testkit.Dev, changes string) whatif.Summary {
	t.Helper()
	args := []string{"plan", "--from-cluster", "--admin", d.Admin, "-o", "json"}
	if changes != "" {
		args = append(args, "-f", "-")
	}
	got := invoke(t, changes, args...)
	var list struct{ WhatIf whatif.Summary }
	if err := json.Unmarshal([]byte(got.stdout), &list); err != nil || got.code != 0 {
		t.Fatalf("%+v: %v", got, err)
	}
	return list.WhatIf
}

func TestWhatIfForetellsAnEditOfKofnDev(t *testing.T) {
	const count, size = 8, 256 << 10
	hot := classYAML("hot", "1m") + "  default: true\n"
	d := testkit.NewDev(t, sixNodes+hot)
	d.Start()
	if s := whatIf(t, d, ""); s.Classes[0].WorkloadMeasured || s.Classes[0].PlannedCode != s.Classes[0].RunningCode {
		t.Errorf("before any read: %+v", s)
	}

	objects, err := s3load.NewObjects(d.Target("bucket"), count, size)
	expect.NoError(t, err)
	expect.NoError(t, objects.Create(t.Context(), func(int, int) {}))
	d.Eventually("the store has measured its reads", func() bool {
		for range 10 {
			expect.NoError(t, objects.Get(t.Context()))
		}
		store, classes := d.Status()
		s := classes["hot"].Status
		return store.Status.Disk != nil && s.Observed != nil && s.Observed.Workload != nil && s.Progress != nil && s.Progress.Objects == count
	})
	text := invoke(t, "", "status", "--dir", d.Dir).stdout
	for _, want := range []string{`Store media: ready`, `hdd, measured at`, `Storage +2 MiB in 8 objects, taking 3 MiB`, `Decided .*\(Planned\)`, `\n. 0 +up.* KiB +\d+% of .*[0-9][µm]?s\n`} {
		if !regexp.MustCompile(want).MatchString(text) {
			t.Errorf("nothing like %s in:\n%s", want, text)
		}
	}

	// New disks set the measured ones aside, so that no load on this machine can make the plan infeasible.
	edited := strings.Replace(sixNodes, "nodes: 6", "nodes: 6, disk: {preset: nvme}", 1) + hot + "  code: {dataChunks: 2}\n"
	s := whatIf(t, d, edited)
	if class := d.Class("hot"); !s.Classes[0].WorkloadMeasured || *s.BytesToMove != count*size || class.Generation != 1 {
		t.Errorf("%+v, leaving %+v", s, class)
	}
	d.Edit(edited)
	if got := d.Await("hot", 2, v1alpha1.ConditionConverged, metav1.ConditionTrue).Status.Plan.Code; got != s.Classes[0].PlannedCode {
		t.Errorf("the store went to %s, and the answer was %+v", got, s)
	}
}

func TestAWatchOutlivesKofnDev(t *testing.T) {
	d := testkit.NewDev(t, sixNodes+classYAML("hot", "1m"))
	d.Start("--processes")
	if got := invoke(t, "", "status", "--admin", d.S3); got.code != 1 || !strings.Contains(got.message, "is not the admin address") {
		t.Errorf("at the S3 address: %+v", got)
	}
	watch, seen := testkit.Launch(t, testkit.Command(t.Context(), "status", "--watch", "--dir", d.Dir)), 0
	defer watch.Stop()
	await := func(phrase string) {
		t.Helper()
		watch.Eventually("the watch says "+phrase, func() bool { return strings.Contains(watch.Output()[seen:], phrase) })
		seen += strings.Index(watch.Output()[seen:], phrase)
	}
	await("Store media: ready")
	d.SignalRole("chunk-2", syscall.SIGSTOP)
	await("\n! 2     DOWN")
	d.SignalRole("chunk-2", syscall.SIGCONT)
	d.Stop()
	await("; still trying")
	d.Start()
	await("Store media: ready")
}
