package trace

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"
)

// throughTimeline passes stamps in seconds through a window of four.
func throughTimeline(seconds ...int) (out []entry, err error) {
	order := newTimeline("log", func(e entry) error {
		out = append(out, e)
		return nil
	})
	order.window = 4
	for i, second := range seconds {
		if err := order.add(entry{line: i + 1, stamp: time.Duration(second) * time.Second}); err != nil {
			return out, err
		}
	}
	err = order.flush()
	return out, err
}

func TestALogLongerThanTheWindowIsSortedAndSpread(t *testing.T) {
	out, err := throughTimeline(1, 0, 1, 2, 1, 3, 2, 4, 3, 5, 5, 4, 6, 6, 7, 6, 7)
	inOrder := slices.IsSortedFunc(out, func(a, b entry) int { return cmp.Or(cmp.Compare(a.stamp, b.stamp), cmp.Compare(a.line, b.line)) })
	if err != nil || len(out) != 17 || !inOrder {
		t.Fatalf("got %+v, %v", out, err)
	}
	for i, e := range out[1:] {
		if e.At <= out[i].At || (e.At-e.stamp).Abs() >= time.Second {
			t.Errorf("line %d, stamped %s, is at %s after one at %s", e.line, e.stamp, e.At, out[i].At)
		}
	}
}

func TestWhatTheWindowCannotHoldIsRefused(t *testing.T) {
	for want, seconds := range map[string][]int{
		"log:9: the request is more than 4 places out of order": {1, 2, 3, 4, 5, 6, 7, 8, 2},
		"log:1: more than 4 requests have the time of this one": {1, 1, 1, 1, 1, 1, 2, 2},
	} {
		if _, err := throughTimeline(seconds...); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
