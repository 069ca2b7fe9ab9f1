package index

import (
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type (
	// A Node is a chunk node's Address, Name, Pool, Weight and failure Domain, and whether it is Draining. Its number is its place in Config.Nodes.
	Node = records.Node
	// A Class says how one storage class is written (N, K, Groups) and read (Policy, Fanout, HedgeDelay).
	Class = records.Class
	// A Sample gives another code to Percent of a class's objects.
	Sample = records.Sample
	// Tiering has reads counted with a HalfLife, and may give a code to the objects that get few of them.
	Tiering = records.Tiering
	// A Window lets moves begin between a Start and an End on some Days.
	Window = records.Window
)

// RetiredNode returns what keeps the place of a node that has gone, so that the others keep their numbers.
func RetiredNode() Node { return records.RetiredNode() }

// Config is the active plan and the nodes that it runs on.
type Config struct {
	Nodes   []Node
	Classes []Class
	// Threads is L for each gateway, and AgeLimit the age from which a read is served in order of arrival.
	Threads  int
	AgeLimit time.Duration
	// Setup and Bandwidth are the disks' mean time to start a read and their bytes a second.
	Setup     time.Duration
	Bandwidth float64

	// Grace is how long replaced chunks are kept for reads under way. Zero means a minute.
	Grace time.Duration
	// RepairAfter is how long a node may be down before its chunks are rebuilt elsewhere. Zero means ten minutes.
	RepairAfter time.Duration
	// UploadExpiry is how long a multipart upload may stay open. Zero means a week.
	UploadExpiry time.Duration
	// MoveRate bounds re-encoding and rebalancing, in bytes of object a second. A move that keeps some chunks counts for less. Zero means no bound.
	MoveRate int64
	// Paused stops re-encoding, rebalancing, lifecycle rules and the sweep of orphans. Repair goes on.
	Paused bool
	// Windows are when re-encoding and rebalancing may begin. None means always.
	Windows []Window
	// NoPublic blocks all public access to all buckets.
	NoPublic bool
	// NodesMoved says that some node has changed its domain. Objects then move only for safety, or to fill a node.
	NodesMoved bool

	// The index sets the rest, and Publish ignores it.

	// Store is the ID under which the chunk nodes know the store.
	Store string
	// Layout rises with each change to where data belongs: the nodes, and the classes' codes.
	Layout int64
	// Revision rises with each change.
	Revision int64
}

// Class returns the class of the given name, or nil.
func (c *Config) Class(name string) *Class { return (&records.Config{Classes: c.Classes}).Class(name) }

// NodesFor returns how many nodes are given chunks of a class.
func (c *Config) NodesFor(class *Class) (count int) {
	for _, node := range c.Nodes {
		if node.Takes(class.Pools) {
			count++
		}
	}
	return count
}

// NextMove returns now if one of the windows is open, or else when the next opens.
func (c *Config) NextMove(now time.Time) time.Time {
	return (&records.Config{Windows: c.Windows}).NextMove(now)
}

func (c *Config) validate() error {
	for i, node := range c.Nodes {
		if _, _, err := net.SplitHostPort(node.Address); err != nil {
			return fmt.Errorf("node %d: %w", i, err)
		}
	}
	classes := slices.Clone(c.Classes)
	for _, class := range c.Classes {
		if class.Sample != (Sample{}) {
			classes = append(classes, *class.Sampled())
		}
		if cold := class.Cold(); cold != nil {
			classes = append(classes, *cold)
		}
	}
	for _, class := range classes {
		if err := class.Code().Validate(); err != nil {
			return fmt.Errorf("class %q: %w", class.Name, err)
		}
		if active := c.NodesFor(&class); class.Groups < 1 || class.Groups > active/class.N {
			return fmt.Errorf("class %q: %d groups of %d chunks do not fit on the %d nodes of its pools that are not draining", class.Name, class.Groups, class.N, active)
		}
	}
	if min(c.Grace, c.RepairAfter, c.UploadExpiry) < 0 {
		return fmt.Errorf("none of Grace (%v), RepairAfter (%v) and UploadExpiry (%v) can be negative", c.Grace, c.RepairAfter, c.UploadExpiry)
	}
	return nil
}

func (c *Config) record() records.Config {
	return records.Config{
		Nodes: c.Nodes, Classes: c.Classes, Threads: c.Threads, AgeLimit: c.AgeLimit, Setup: c.Setup, Bandwidth: c.Bandwidth,
		Grace: c.Grace, RepairAfter: c.RepairAfter, UploadExpiry: c.UploadExpiry, MoveRate: c.MoveRate, Paused: c.Paused, NoPublic: c.NoPublic, Windows: c.Windows, NodesMoved: c.NodesMoved,
	}
}

// describe undoes record, and leaves out what the store keeps for itself.
func describe(c *records.Config, err error) (*Config, error) {
	if err != nil {
		return nil, err
	}
	return &Config{
		Nodes: c.Nodes, Classes: c.Classes, Threads: c.Threads, AgeLimit: c.AgeLimit, Setup: c.Setup, Bandwidth: c.Bandwidth,
		Grace: c.Grace, RepairAfter: c.RepairAfter, UploadExpiry: c.UploadExpiry, MoveRate: c.MoveRate, Paused: c.Paused, NoPublic: c.NoPublic, Windows: c.Windows, NodesMoved: c.NodesMoved,
		Store: c.Store, Layout: c.Layout, Revision: c.Revision,
	}, nil
}
