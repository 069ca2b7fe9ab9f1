package index_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/test/expect"
)

func TestPublishRefusesWhatTheStoreCouldNotRun(t *testing.T) {
	x := testcluster.Start(t, testcluster.Options{Nodes: 6, NoMover: true}).Public()
	before := expect.Value(x.Config(t.Context()))
	for want, class := range map[string]index.Class{
		"need 1 ≤ k ≤ n":       {N: 2, K: 3, Groups: 1},
		"0 groups of 3 chunks": {N: 3, K: 2},
		"3 groups of 3 chunks": {N: 3, K: 2, Groups: 3},
	} {
		next := *before
		next.Classes = []index.Class{class}
		if _, err := x.Publish(t.Context(), next); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, want %q", class, err, want)
		}
	}
	for want, edit := range map[string]func(*index.Config){
		"node 1: address nowhere":                    func(c *index.Config) { c.Nodes[1].Address = "nowhere" },
		"5 nodes of its pools that are not draining": func(c *index.Config) { c.Nodes[1].Draining = true },
		"Grace (-1ns)":                               func(c *index.Config) { c.Grace = -1 },
	} {
		next := expect.Value(x.Config(t.Context()))
		edit(next)
		if _, err := x.Publish(t.Context(), *next); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if after := expect.Value(x.Config(t.Context())); after.Revision != before.Revision {
		t.Errorf("the configuration became %+v", after)
	}
}

func TestEverySettingIsStored(t *testing.T) {
	x := testcluster.Start(t, testcluster.Options{NoMover: true}).Public()
	old := expect.Value(x.Config(t.Context()))
	want := index.Config{
		Nodes: old.Nodes, Classes: old.Classes, Threads: 1, AgeLimit: 2, Setup: 3, Bandwidth: 4,
		Grace: 5, RepairAfter: 6, UploadExpiry: 7, MoveRate: 8, Paused: true, NoPublic: true, Windows: []index.Window{{Start: 9, End: 10}},
		Store: old.Store, Layout: old.Layout,
	}
	got := *expect.Value(x.Publish(t.Context(), want))
	if want.Revision = got.Revision; !reflect.DeepEqual(got, want) || got.Revision <= old.Revision {
		t.Errorf("got %+v, want %+v at a revision above %d", got, want, old.Revision)
	}
	want.NodesMoved = true
	if got := expect.Value(x.Publish(t.Context(), want)); !got.NodesMoved || got.Layout != old.Layout+1 {
		t.Errorf("got %+v, want moved nodes at the layout after %d", got, old.Layout)
	}
}
