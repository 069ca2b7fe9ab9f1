package testcluster

import (
	"context"
	"net"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/test/expect"
)

// A Node is a chunk node that a test can stop, wipe and switch off.
type Node struct {
	// Disk is replaced by Wipe and PowerLoss.
	Disk *memfs.FS

	cluster *Cluster
	port    *port
	stop    func()
}

const diskSize = 1 << 30

func newNode(c *Cluster) *Node {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	expect.NoError(c.t, err)
	n := &Node{Disk: memfs.New(diskSize), cluster: c, port: newPort(listener)}
	n.Start()
	c.t.Cleanup(func() { n.Stop(); expect.NoError(c.t, listener.Close()) })
	return n
}

// Address returns where the node listens. It stays the same across restarts.
func (n *Node) Address() string { return n.port.Addr().String() }

// Chunks returns the names of the node's chunk files.
func (n *Node) Chunks() []string { return n.Disk.Files("chunks/") }

// Start runs the node if it is stopped. Gateways take up to a second to reconnect.
func (n *Node) Start() {
	if n.stop != nil {
		return
	}
	server, err := chunk.NewServer(chunk.Config{Dir: vfs.Lend(n.Disk), Depth: 4, ScrubEvery: n.cluster.options.ScrubEvery, Logger: n.cluster.Log})
	expect.NoError(n.cluster.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	listener := n.port.open()
	var running sync.WaitGroup
	running.Go(func() {
		if err := server.Serve(ctx, listener); err != nil {
			n.cluster.t.Error(err)
		}
	})
	n.stop = func() { n.port.cut(); cancel(); running.Wait() }
}

// Stop cuts the node's connections, as if its process had been killed.
func (n *Node) Stop() {
	if n.stop != nil {
		n.stop()
		n.stop = nil
	}
}

// Wipe restarts the node on an empty disk.
func (n *Node) Wipe() {
	n.Stop()
	n.Disk = memfs.New(diskSize)
	n.Start()
}

// PowerLoss restarts the node with only what its disk had synced.
func (n *Node) PowerLoss() {
	n.port.cut()
	survived := n.Disk.PowerLoss()
	n.Stop()
	n.Disk = survived
	n.Start()
}
