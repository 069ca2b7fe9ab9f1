package pools_test

import (
	"fmt"
	"maps"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

var spec = &v1alpha1.CodedStoreSpec{Nodes: 3, RetiredNodes: []int32{7, 1}, Pools: []v1alpha1.Pool{{Name: "ssd", Nodes: 2, RetiredNodes: []int32{0}}, {Name: "empty"}, {Name: "big", Nodes: 1}}}

func TestNodesOutlastTheirNamesAndStatus(t *testing.T) {
	wanted, domains := pools.WantedBy(spec), pools.Domains{}
	if got, want := fmt.Sprint(wanted), "[0 2 3 ssd-1 ssd-2 big-0]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for _, node := range wanted {
		if domains[node] = "host"; pools.Named(99, node.String()) != node {
			t.Errorf("%v does not come back from its name", node)
		}
	}
	var status v1alpha1.CodedStoreStatus
	domains.Record(&status)
	if got := fmt.Sprintf("%q %q", status.NodeDomains, status.Pools); got != `["host" "" "host" "host"] [{"big" ["host"]} {"ssd" ["" "host" "host"]}]` || !maps.Equal(pools.DomainsIn(&status), domains) {
		t.Errorf("status has %s", got)
	}
}

func TestClassesWithTheSameNodesArePlannedTogether(t *testing.T) {
	var classes []*v1alpha1.CodedStorageClass
	for _, names := range [][]string{{"ssd"}, nil, {"ssd", "empty"}, {"ssd", "big", "default"}, {"default", "big"}} {
		classes = append(classes, &v1alpha1.CodedStorageClass{Spec: v1alpha1.CodedStorageClassSpec{Pools: names}})
	}
	got := ""
	for _, set := range pools.Split(classes, pools.WantedBy(spec)) {
		got += fmt.Sprintf("%d in %q; ", len(set.Classes), set)
	}
	if want := `2 in ""; 2 in "pool ssd"; 1 in "pools big, default"; `; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
