package s3_test

import (
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
)

// What clients call the cluster's two classes.
const (
	defaultClass = "STANDARD"
	coldClass    = "STANDARD_IA"
)

// day is that of lifecycle rules.
const day = 100 * time.Millisecond

// cluster is a real index, eight chunk nodes and a mover.
type cluster struct{ *testcluster.Cluster }

func startCluster(t testing.TB, indexURL string) cluster {
	cold := testcluster.Class("cold", 8, 6)
	cold.StorageClass = coldClass
	return cluster{testcluster.Start(t, testcluster.Options{IndexURL: indexURL, Nodes: 8, Day: day, Classes: []records.Class{testcluster.Class("hot", 6, 4), cold}})}
}

// setCode changes the default class's code, and does not wait for data to move.
func (c cluster) setCode(n, k, groups int) { c.SetCode("hot", n, k, groups) }

// reencode returns once all data of the default class is at the new code.
func (c cluster) reencode(n, k, groups int) {
	c.setCode(n, k, groups)
	c.WaitConverged()
}

func (c cluster) stopNode(i int) { c.Nodes[i].Stop() }
