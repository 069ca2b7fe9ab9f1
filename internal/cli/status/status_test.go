package status

import (
	"context"
	"errors"
	"flag"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/test/expect"
)

var (
	update = flag.Bool("update", false, "rewrite the golden files")
	noon   = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
)

func load(t *testing.T, name string) *live.Snapshot {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name + ".yaml")
	expect.NoError(t, err)
	snapshot := new(live.Snapshot)
	expect.NoError(t, yaml.UnmarshalStrict(text, snapshot))
	return snapshot
}

func TestText(t *testing.T) {
	for _, name := range []string{"healthy", "troubled"} {
		got, path := pageText(load(t, name), pageStyle{now: noon}), "testdata/"+name+".txt"
		if *update {
			expect.NoError(t, os.WriteFile(path, []byte(got), 0o644))
		}
		want, err := os.ReadFile(path)
		expect.NoError(t, err)
		if diff := cmp.Diff(string(want), got); diff != "" {
			t.Errorf("%s differs; -update rewrites it:\n%s", path, diff)
		}
	}
}

func TestLinesFit(t *testing.T) {
	for columns, most := range map[int]int{0: 100, 80: 80, 250: 100} {
		for _, name := range []string{"healthy", "troubled"} {
			for line := range strings.SplitSeq(pageText(load(t, name), pageStyle{now: noon, columns: columns}), "\n") {
				if length(line) > most {
					t.Errorf("in %d columns: %q", columns, line)
				}
			}
		}
	}
}

// A script is a source that gives its answers in turn, and then ends the watch.
type script struct {
	answers []answer
	stop    func()
}

type answer struct {
	snapshot *live.Snapshot
	err      error
}

func (s *script) Read(context.Context) (*live.Snapshot, error) {
	if len(s.answers) == 0 {
		s.stop()
		return nil, context.Canceled
	}
	next := s.answers[0]
	s.answers = s.answers[1:]
	return next.snapshot, next.err
}

func watch(t *testing.T, answers ...answer) (out, log string, err error) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var stdout, stderr strings.Builder
	view := View{Source: &script{answers, stop}, Out: &stdout, Log: &stderr}
	err = view.Watch(ctx, 0)
	return stdout.String(), stderr.String(), err
}

func TestAPipedWatchAppendsChangesAndOutlivesOutages(t *testing.T) {
	same, changed, down := load(t, "healthy"), load(t, "healthy"), answer{err: errors.New("no answer")}
	same.Stores[0].Status.UpdateTime = new(metav1.Now())
	changed.Classes[1].Status.Progress.Percent = 34
	out, log, err := watch(t, answer{snapshot: &live.Snapshot{Place: "here"}}, answer{snapshot: same}, answer{snapshot: same},
		answer{snapshot: changed}, down, down, answer{snapshot: changed})
	expect.NoError(t, err)
	if strings.Count(out, "33%") != 1 || strings.Count(out, "34%") != 2 || strings.Contains(out, "\x1b") {
		t.Errorf("want the first state once, and the second before and after the outage:\n%s", out)
	}
	if want := "kofn: there is no CodedStore here; still trying\nkofn: no answer; still trying\n"; log != want {
		t.Errorf("logged %q", log)
	}
	if _, _, err := watch(t, down); !errors.Is(err, down.err) {
		t.Errorf("a source that never answered gave %v", err)
	}
}

func TestAScreenKeepsTheLastStateDuringAnOutage(t *testing.T) {
	const rows = 12
	var out strings.Builder
	w := watcher{View: &View{Out: &out}, last: load(t, "troubled"), readAt: noon}
	expect.NoError(t, w.redraw(pageStyle{now: noon, color: true}, rows, errors.New("no answer")))
	frame := out.String()
	for _, want := range []string{"As of 12:00:00", trouble.color + "! no answer; still trying", "Store storage/media", "more lines, of which 13 need attention"} {
		if !strings.Contains(frame, want) {
			t.Errorf("no %q in %q", want, frame)
		}
	}
	if lines := strings.Count(frame, "\n"); lines != rows-1 {
		t.Errorf("%d lines on a screen of %d", lines, rows)
	}
}
