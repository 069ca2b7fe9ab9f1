package index_test

import (
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

func TestPublishRefusesAClassThatCannotBeWritten(t *testing.T) {
	x := testcluster.Start(t, testcluster.Options{Nodes: 6, NoMover: true}).Public()
	before := must(x.Config(t.Context()))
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
	if after := must(x.Config(t.Context())); after.Revision != before.Revision {
		t.Errorf("the configuration became %+v", after)
	}
}
