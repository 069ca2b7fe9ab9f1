package testcluster

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"net"
	"path"
	"slices"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/test/expect"
)

// A Node is a chunk node that a test can stop, wipe and switch off.
type Node struct {
	// Disk is replaced by Wipe and PowerLoss.
	Disk *memfs.FS
	// NoPacks counts from the next start.
	NoPacks bool

	cluster *Cluster
	port    *port
	stop    func()
}

const diskSize = 1 << 30

func newNode(c *Cluster) *Node {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	expect.NoError(c.t, err)
	n := &Node{Disk: memfs.New(diskSize), NoPacks: c.options.NoPacks, cluster: c, port: newPort(listener)}
	n.Start()
	c.t.Cleanup(func() { n.Stop(); expect.NoError(c.t, listener.Close()) })
	return n
}

// Address returns where the node listens. It stays the same across restarts.
func (n *Node) Address() string { return n.port.Addr().String() }

// Chunks returns those that the node's disk holds, in files or in packs, in order. No hook sees it.
func (n *Node) Chunks() (ids []chunk.ID) {
	disk := n.Disk.Snapshot()
	packs := expect.Value(pack.Open(disk, pack.Options{Log: n.cluster.Log}))
	for shelf := range chunk.Shelves {
		for _, key := range packs.Keys(shelf) {
			ids = append(ids, chunk.ID(key))
		}
	}
	for _, name := range disk.Files("chunks/") {
		if id, err := hex.DecodeString(path.Base(name)); err == nil {
			ids = append(ids, chunk.ID(id))
		}
	}
	slices.SortFunc(ids, func(a, b chunk.ID) int { return bytes.Compare(a[:], b[:]) })
	return ids
}

// FlipBit damages a chunk, at an offset from the start of its header.
func (n *Node) FlipBit(id chunk.ID, offset int) {
	const idInHeader = 24
	disk := n.Disk.Snapshot()
	for _, name := range disk.Files("chunks/") {
		if at := bytes.LastIndex(expect.Value(vfs.ReadFile(disk, name)), id[:]); at >= 0 && path.Ext(name) != ".table" {
			n.Disk.FlipBit(name, at-idInHeader+offset)
		}
	}
}

// Lose deletes a chunk behind the store's back.
func (n *Node) Lose(id chunk.ID) {
	identity := chunk.Identity{Store: expect.Value(n.cluster.Index.Config(context.Background())).Store, Node: slices.Index(n.cluster.Nodes, n)}
	client := expect.Value(chunk.Dial(n.Address(), identity, nil))
	defer client.Close()
	expect.NoError(n.cluster.t, client.Delete(context.Background(), id))
}

// Start runs the node if it is stopped. Gateways take up to a second to reconnect.
func (n *Node) Start() {
	if n.stop != nil {
		return
	}
	server, err := chunk.NewServer(chunk.Config{
		Dir: vfs.Lend(n.Disk), Depth: cmp.Or(n.cluster.options.DiskDepth, 4), NoPacks: n.NoPacks, Logger: n.cluster.Log,
	})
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
