package object_test

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func TestEveryRangeReadsBackWithAsManyNodesDownAsTheCodeAllows(t *testing.T) {
	for _, c := range []struct{ n, k, groups, down int }{{1, 1, 1, 0}, {3, 1, 1, 2}, {6, 4, 1, 2}, {7, 3, 1, 4}, {3, 2, 2, 3}} {
		t.Run(fmt.Sprintf("%dx(%d,%d)", c.groups, c.n, c.k), func(t *testing.T) {
			f := start(t, c.n*c.groups, c.n, c.k, true)
			f.SetCode("hot", c.n, c.k, c.groups)
			objects := map[string][]byte{}
			for _, size := range []int{0, 1, 16 << 10, 16<<10 + 1, 100_003, stripe, stripe + 1} {
				key := fmt.Sprint(size)
				objects[key] = noise(size)
				sum := md5.Sum(objects[key])
				if info := f.put(key, objects[key]); info.ETag != hex.EncodeToString(sum[:]) || info.Size != int64(size) {
					t.Errorf("%d bytes were stored as %+v", size, info)
				}
			}
			random := rand.New(rand.NewPCG(1, 2))
			for _, down := range []int{0, c.down} {
				for _, node := range random.Perm(len(f.Nodes))[:down] {
					f.Nodes[node].Stop()
				}
				for key, data := range objects {
					f.expect(key, data)
					for i := 0; i < 6 && len(data) > 0; i++ {
						offset := random.IntN(len(data))
						length := 1 + random.IntN(len(data)-offset)>>random.IntN(8)
						got, err := f.get(t.Context(), key, int64(offset), int64(length))
						if err != nil || !bytes.Equal(got, data[offset:][:length]) {
							t.Fatalf("%d bytes at %d of %s, %d nodes down: wrong bytes, or error %v", length, offset, key, down, err)
						}
					}
				}
			}
		})
	}
}

func TestBeyondToleranceAReadFailsClearly(t *testing.T) {
	f := start(t, 6, 6, 4, true)
	f.put("key", noise(100_000))
	for _, node := range f.Nodes[:3] {
		node.Stop()
	}
	if _, err := f.get(t.Context(), "key", 0, -1); !errors.Is(err, object.ErrUnavailable) {
		t.Errorf("got %v, want ErrUnavailable", err)
	}
}

func TestTinyObjectsAreCopiesWithTheSameTolerance(t *testing.T) {
	f := start(t, 12, 12, 10, true)
	f.put("tiny", noise(256))
	if e := f.extent("tiny"); e.Code != (codec.Code{N: 3, K: 1}) || f.Chunks() != 3 {
		t.Errorf("stored as %v in %d files", e.Code, f.Chunks())
	}
}

func TestABadBlockIsReadAround(t *testing.T) {
	f, data := start(t, 6, 6, 4, true), noise(1<<20)
	f.put("key", data)
	for _, slot := range f.extent("key").Slots[:2] {
		node := f.Nodes[slot.Node]
		node.FlipBit(node.Chunks()[0], 100_000)
	}
	f.expect("key", data)
}

func TestAHungDiskDoesNotHoldUpReadsUnderAnyPolicy(t *testing.T) {
	f, data := start(t, 6, 6, 4, true), noise(200_000)
	f.put("key", data)
	f.hang(f.extent("key").Slots[0].Node, "read")
	for _, policy := range []string{"SEDPT-NR", "SEDPT-WCR", "SEDPT-R", "SERPT-R", "FCFS-R", "FCFS-WCR"} {
		f.Configure(func(c *records.Config) {
			c.Threads = 1
			c.Classes[0].Policy, c.Classes[0].Fanout, c.Classes[0].HedgeDelay = policy, 4, 20*time.Millisecond
		})
		// The hung fetch is given 10 s. Ending well before that shows that it was not waited for.
		ctx, cancel := context.WithTimeout(t.Context(), 9*time.Second)
		for _, length := range []int64{int64(len(data)), 100} {
			if got, err := f.get(ctx, "key", 0, length); err != nil || !bytes.Equal(got, data[:length]) {
				t.Errorf("%s: wrong bytes, or error %v", policy, err)
			}
		}
		cancel()
	}
}

func TestARangeAsksOnlyTheNodeThatHoldsIt(t *testing.T) {
	f := start(t, 6, 6, 4, true)
	f.Configure(func(c *records.Config) {
		c.Classes[0].Policy, c.Classes[0].Fanout, c.Classes[0].HedgeDelay = "SEDPT-NR", 4, time.Hour
	})
	f.put("key", noise(1<<20))
	var reads atomic.Int64
	for _, node := range f.Nodes {
		node.Disk.SetHook(func(op, name string) error {
			if op == "read" && strings.HasPrefix(name, "chunks/") {
				reads.Add(1)
			}
			return nil
		})
	}
	_, err := f.get(t.Context(), "key", 300_000, 100)
	if expect.NoError(f.t, err); reads.Load() != 1 {
		t.Errorf("100 bytes took %d disk reads", reads.Load())
	}
}

func TestALongReadOutlivesItsObjectAndTheGracePeriod(t *testing.T) {
	f, data := start(t, 3, 3, 2, false), noise(3*stripe)
	f.put("slow", data)
	f.put("marker", noise(100_000))
	o, err := f.Store.Open(t.Context(), bucket, "slow")
	expect.NoError(f.t, err)
	expect.NoError(f.t, f.Store.Delete(t.Context(), bucket, "slow", nil))
	expect.NoError(f.t, f.Store.Delete(t.Context(), bucket, "marker", nil))
	expect.Eventually(f.t, "the later garbage is collected", func() bool { return f.Chunks() <= 3 })

	r, err := o.Read(t.Context(), 0, o.Size)
	expect.NoError(f.t, err)
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, data) {
		t.Errorf("wrong bytes, or error %v", err)
	}
	expect.NoError(f.t, r.Close())
	o.Close()
	expect.Eventually(f.t, "the rest is collected", func() bool { return f.Chunks() == 0 })
}

func TestASpentBudgetRefusesAndRecovers(t *testing.T) {
	f, data := start(t, 3, 3, 2, true), noise(stripe)
	f.put("key", data)
	f.Store = f.NewStore(object.Options{Memory: 2 * stripe})
	release := expect.Value(f.Store.Reserve(t.Context(), stripe))
	if err := f.check("key", data); !errors.Is(err, object.ErrBusy) {
		t.Errorf("got %v, want ErrBusy", err)
	}
	release()
	f.expect("key", data)
}

func TestATinyObjectIsReadFromOneCopyUnlessThatHangs(t *testing.T) {
	f, data := start(t, 3, 3, 2, true), noise(100)
	f.Configure(func(c *records.Config) { c.Classes[0].HedgeTiny, c.Classes[0].HedgeDelay = true, time.Hour })
	f.put("key", data)
	var reads, hangs atomic.Int64
	for _, node := range f.Nodes {
		node.Disk.SetHook(func(op, name string) error {
			if op == "read" && strings.HasPrefix(name, "chunks/") && reads.Add(1) == hangs.Load() {
				<-t.Context().Done()
			}
			return nil
		})
	}
	for range 20 {
		f.expect("key", data)
	}
	if reads.Load() != 20 {
		t.Errorf("20 reads took %d from the disks", reads.Load())
	}
	f.Configure(func(c *records.Config) { c.Classes[0].HedgeDelay = 20 * time.Millisecond })
	hangs.Store(21)
	f.expect("key", data)
}
