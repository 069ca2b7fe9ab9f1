package faults

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/kofn-io/kofn/internal/testkit"
)

// A fault breaks something, and returns how to mend it.
type fault struct {
	name   string
	inject func() (mend func() error)
}

// A nemesis injects faults in lanes that run at once. Each lane has one fault at a
// time, on processes of its own, which keeps the store within its tolerance: at
// most two chunk nodes, one server of the index and one gateway are affected.
//
// A write may be acknowledged with only one chunk to spare, so in each round only
// one node, the victim, loses data. Between rounds the store must heal.
type nemesis struct {
	*cluster
	mu     sync.Mutex
	counts map[string]int
	total  int
}

func kill(role string, p *process) fault {
	return fault{"kill -9 " + role, func() func() error { p.end(syscall.SIGKILL); return p.start }}
}

func freeze(role string, p *process) fault {
	return fault{"SIGSTOP " + role, func() func() error {
		p.signal(syscall.SIGSTOP)
		return func() error { p.signal(syscall.SIGCONT); return nil }
	}}
}

func wipe(role string, p *process) fault {
	return fault{"wipe " + role, func() func() error {
		p.end(syscall.SIGKILL)
		return func() error { return errors.Join(os.RemoveAll(p.dir), p.start()) }
	}}
}

func partition(name string, wires ...*wire) fault {
	return fault{"partition " + name, func() func() error {
		var mends []func()
		for _, w := range wires {
			mends = append(mends, w.sever())
		}
		return func() error {
			for _, mend := range mends {
				mend()
			}
			return nil
		}
	}}
}

// rot flips a bit anywhere in each of a few chunks, and in the table of a pack, under the running node.
func rot(random *rand.Rand, p *process) fault {
	random = rand.New(rand.NewPCG(random.Uint64(), 0)) // How much it draws depends on the files.
	return fault{"flip bits on a chunk node", func() func() error {
		var err error
		chunks := testkit.Chunks(p.dir)
		for _, i := range random.Perm(len(chunks))[:min(len(chunks), 4)] {
			err = errors.Join(err, flipBit(random, chunks[i].File, chunks[i].Offset, chunks[i].Length))
		}
		if tables, _ := filepath.Glob(filepath.Join(p.dir, "chunks", "packs", "*.table")); len(tables) > 0 { // The pattern is valid.
			err = errors.Join(err, flipBit(random, tables[random.IntN(len(tables))], 0, math.MaxInt32))
		}
		return func() error { return err }
	}}
}

func flipBit(random *rand.Rand, path string, offset, length int64) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) { // It has just been collected.
		return nil
	}
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || min(length, info.Size()-offset) <= 0 {
		return err
	}
	b, at := make([]byte, 1), offset+random.Int64N(min(length, info.Size()-offset))
	if _, err = file.ReadAt(b, at); err == nil {
		b[0] ^= 1 << random.IntN(8)
		_, err = file.WriteAt(b, at)
	}
	return err
}

func (n *nemesis) nodeFaults(node int) []fault {
	p, front := n.nodes[node], n.nodeProxies[node]
	return []fault{kill("chunk node", p), freeze("chunk node", p), partition("chunk node", &front.both), partition("chunk node, replies only", &front.replies)}
}

var diskFaults = []string{"EIO", "hang", "read-only", "no space", "no inodes"}

// diskFault breaks the disk under a node that goes on running.
func diskFault(kind string, p *process) fault {
	return fault{"disk: " + kind, func() func() error {
		err := os.WriteFile(p.dir+".fault", []byte(kind), 0o600)
		return func() error { return errors.Join(err, os.Remove(p.dir+".fault")) }
	}}
}

func (n *nemesis) callerFaults(role string, p *process) []fault {
	var both, replies []*wire
	for _, front := range n.indexProxies[p] {
		both, replies = append(both, &front.both), append(replies, &front.replies)
	}
	return []fault{kill(role, p), freeze(role, p), partition(role+" from index", both...), partition(role+" from index, replies only", replies...)}
}

func otherNode(random *rand.Rand, victim int) int {
	return (victim + 1 + random.IntN(leastNodes-1)) % leastNodes
}

// lanes returns, for each lane, what gives the faults to choose its next from.
func (n *nemesis) lanes(victim int) []func(*rand.Rand) []fault {
	return []func(*rand.Rand) []fault{
		func(r *rand.Rand) []fault {
			p := n.nodes[victim]
			return append(n.nodeFaults(victim)[:2], wipe("chunk node", p), rot(r, p), rot(r, p))
		},
		func(r *rand.Rand) []fault {
			other := otherNode(r, victim)
			faults := n.nodeFaults(other)
			for _, kind := range diskFaults {
				faults = append(faults, diskFault(kind, n.nodes[other]))
			}
			return faults
		},
		n.engine.faults,
		func(r *rand.Rand) []fault { return n.callerFaults("gateway", n.gateways[r.IntN(len(n.gateways))]) },
		func(r *rand.Rand) []fault { return n.callerFaults("mover", n.movers[r.IntN(len(n.movers))]) },
	}
}

// duration is mostly short. Some outlast a gateway's patience with a node or the
// index and the grace period, and a few outlast a session.
func duration(random *rand.Rand) time.Duration {
	switch dice := random.IntN(100); {
	case dice == 0:
		return 18 * time.Second
	case dice < 9:
		return 5 * time.Second
	default:
		return time.Duration(50+random.IntN(700)) * time.Millisecond
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// run injects faults until ctx ends or there have been so many in all. It leaves none in place.
func (n *nemesis) run(ctx context.Context, random *rand.Rand, victim, limit int) {
	var running sync.WaitGroup
	lanes := n.lanes(victim)
	for i, lane := range lanes {
		random, rest := rand.New(rand.NewPCG(random.Uint64(), 0)), 1200
		if i == len(lanes)-1 { // A mover that was killed keeps its lease for a while, and there must be time to move.
			rest = 16_000
		}
		running.Go(func() {
			for {
				pause(ctx, time.Duration(random.IntN(rest))*time.Millisecond)
				choices := lane(random)
				f := choices[random.IntN(len(choices))]
				if ctx.Err() != nil || n.t.Failed() || !n.count(f, limit) {
					return
				}
				mend := f.inject()
				time.Sleep(duration(random))
				if err := mend(); err != nil {
					n.t.Error(fmt.Errorf("after %s: %w", f.name, err))
				}
			}
		})
	}
	running.Wait()
}

func (n *nemesis) count(f fault, limit int) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.total >= limit {
		return false
	}
	n.total++
	n.counts[f.name]++
	return true
}
