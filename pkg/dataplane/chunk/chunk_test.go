package chunk

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/test/expect"
)

var us = Identity{Store: "store", Node: 3}

type node struct {
	*Client
	server  *Server
	address string
	stop    func()
}

func startNode(t testing.TB, config Config) node {
	t.Helper()
	server, err := NewServer(config)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	running.Go(func() {
		if err := server.Serve(ctx, listener); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	return node{Client: dial(t, listener.Addr().String(), us, nil), server: server, address: listener.Addr().String(), stop: stop}
}

func dial(t testing.TB, address string, to Identity, config *tls.Config) *Client {
	t.Helper()
	client, err := Dial(address, to, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(b)
	return b
}

// put sends the payload in two uneven messages.
func (c *Client) put(ctx context.Context, id ID, payload []byte) error {
	w, err := c.Create(ctx, id, int64(len(payload)))
	if err == nil {
		err = w.Write(payload[:len(payload)/3])
	}
	if err == nil {
		_, err = w.Finish(payload[len(payload)/3:], []byte("label"))
	}
	return err
}

func (c *Client) get(ctx context.Context, span Span) ([]byte, error) {
	data, _, err := c.Read(ctx, span, 0)
	return data, err
}

func whole(id ID, size int) Span { return Span{ID: id, Size: int64(size), Length: int64(size)} }

func mustPut(t testing.TB, n node, id ID, payload []byte) {
	t.Helper()
	if err := n.put(t.Context(), id, payload); err != nil {
		t.Fatal(err)
	}
}

// bothWays runs a test with small chunks in packs, and in files.
func bothWays(t *testing.T, test func(t *testing.T, noPacks bool)) {
	t.Run("packs", func(t *testing.T) { test(t, false) })
	t.Run("files", func(t *testing.T) { test(t, true) })
}

func TestAnySpanReadsBack(t *testing.T) {
	serverTLS, clientTLS := storeTLS(t)
	unsealed := clientTLS.Clone() // It is like a client of an older release, which does not offer to seal.
	unsealed.MinVersion = tls.VersionTLS12
	for name, ends := range map[string][2]*tls.Config{"plain": {}, "sealed": {serverTLS, clientTLS}, "TLS records": {serverTLS, unsealed}} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, noPacks bool) {
				n := startNode(t, Config{Dir: t.TempDir() + "/new", NoPacks: noPacks, TLS: ends[0]})
				n.Client = dial(t, n.address, us, ends[1])
				readAnySpan(t, n)
			})
		})
	}
}

func readAnySpan(t *testing.T, n node) {
	ctx, sizes := t.Context(), []int{1, blockSize - 1, blockSize, blockSize + 1, 16 * blockSize, 40*blockSize + 7}
	for i, size := range sizes {
		mustPut(t, n, NewID(1, uint64(i), 0), noise(size))
	}
	rapid.Check(t, func(t *rapid.T) {
		i := rapid.IntRange(0, len(sizes)-1).Draw(t, "chunk")
		span := whole(NewID(1, uint64(i), 0), sizes[i])
		span.Offset = rapid.Int64Range(0, span.Size-1).Draw(t, "offset")
		span.Length = rapid.Int64Range(1, span.Size-span.Offset).Draw(t, "length")
		if got, err := n.get(ctx, span); err != nil || !bytes.Equal(got, noise(sizes[i])[span.Offset:][:span.Length]) {
			t.Fatalf("wrong bytes, or error %v", err)
		}
		if got, err := n.call(ctx, request{Method: methodRead, Span: span}); err != nil || !bytes.Equal(got.payload, noise(sizes[i])[span.Offset:][:span.Length]) {
			t.Fatalf("a client that asks for no frames gets wrong bytes, or error %v", err)
		}
	})
	for i, size := range sizes {
		got, err := n.Verify(ctx, NewID(1, uint64(i), 0))
		if err != nil || got.Size != int64(size) || got.Checksum != crc(0, noise(size)) || string(got.Label) != "label" {
			t.Errorf("chunk of %d bytes verifies as %+v, %v", size, got, err)
		}
	}
	for _, span := range []Span{{Size: 5}, {Size: 5, Offset: -1, Length: 1}, {Size: 5, Offset: 3, Length: 3}, {Size: 1 << 30, Length: 1 << 30}} {
		if _, err := n.get(ctx, span); err == nil || !strings.Contains(err.Error(), "cannot read") {
			t.Errorf("span %+v: got %v", span, err)
		}
	}
}

func TestEveryFlippedBitIsCaught(t *testing.T) { bothWays(t, flipEveryBit) }

func flipEveryBit(t *testing.T, noPacks bool) {
	disk, id, size := memfs.New(1<<30), NewID(1, 1, 0), 2*blockSize+5
	n := startNode(t, Config{Dir: vfs.Lend(disk), NoPacks: noPacks})
	mustPut(t, n, id, noise(size))
	name, length := disk.Files("chunks/")[0], expect.Value(n.Stats(t.Context())).Bytes
	start := int(length - imageSize(int64(size), len("label"))) // A record's head comes first.
	for offset := range int(length) {
		if at := (offset - start - headerSize) % frameSize; offset > start+headerSize && at > 8 && at < blockSize-8 && offset < int(length)-20 {
			continue // Each block's middle is like its ends.
		}
		disk.FlipBit(name, offset)
		if _, err := n.Verify(t.Context(), id); !errors.Is(err, ErrDamaged) {
			t.Errorf("byte %d: Verify returned %v", offset, err)
		}
		if got, err := n.get(t.Context(), whole(id, size)); err == nil && !bytes.Equal(got, noise(size)) {
			t.Errorf("byte %d: Read returned wrong bytes", offset)
		}
		disk.FlipBit(name, offset)
	}
	if entries, _, err := n.List(t.Context(), 0, Shelves); err != nil || len(entries) != 1 || !entries[0].Damaged {
		t.Errorf("a damaged chunk should be kept, and listed as damaged: %v, %v", entries, err)
	}
}

func TestAFileUnderAnotherChunksNameIsDamaged(t *testing.T) {
	disk, id := memfs.New(1<<30), NewID(1, 1, 0)
	n := startNode(t, Config{Dir: vfs.Lend(disk), NoPacks: true})
	mustPut(t, n, id, noise(100))
	_, to := n.server.volume.locate(id.WithShard(1))
	if err := disk.Rename(disk.Files("chunks/")[0], to); err != nil {
		t.Fatal(err)
	}
	if _, err := n.get(t.Context(), whole(id.WithShard(1), 100)); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v, want ErrDamaged", err)
	}
}

func TestAnAcknowledgedChunkSurvivesPowerLoss(t *testing.T) { bothWays(t, cutPowerAtEachStep) }

func cutPowerAtEachStep(t *testing.T, noPacks bool) {
	disk, id, size := memfs.New(1<<30), NewID(1, 1, 0), 20*blockSize
	n := startNode(t, Config{Dir: vfs.Lend(disk), NoPacks: noPacks, Depth: 2})
	var mu sync.Mutex
	var cuts []*memfs.FS
	disk.SetHook(func(_, name string) error {
		if name == probeFile {
			return nil
		}
		mu.Lock()
		defer mu.Unlock()
		cuts = append(cuts, disk.PowerLoss(), disk.TornPowerLoss(func() bool { return rand.IntN(4) > 0 }))
		return nil
	})
	mustPut(t, n, id, noise(size))
	disk.SetHook(nil)
	mu.Lock()
	defer mu.Unlock()
	for step, cut := range append(cuts, disk.PowerLoss()) {
		if identity, _ := vfs.ReadFile(cut, identityFile); len(cut.Files(pack.Dir)) > 0 && !bytes.Contains(identity, []byte(`"format":2`)) {
			t.Errorf("power lost before step %d: an older release would open %s, and miss its pack", step, identity)
		}
		got, err := startNode(t, Config{Dir: vfs.Lend(cut)}).get(t.Context(), whole(id, size))
		if acknowledged := step == len(cuts); err == nil && !bytes.Equal(got, noise(size)) || err != nil && acknowledged {
			t.Errorf("power lost before step %d of %d: wrong bytes, or error %v", step, len(cuts), err)
		}
	}
}

func TestAFailedWriteLeavesNothing(t *testing.T) {
	disk := memfs.New(1 << 30)
	n := startNode(t, Config{Dir: vfs.Lend(disk)})
	ctx, abandon := context.WithCancel(t.Context())
	defer abandon()
	w, err := n.Create(ctx, NewID(1, 1, 0), 2<<20)
	if err == nil {
		err = w.Write(noise(1 << 19))
	}
	if err != nil {
		t.Fatal(err)
	}
	expect.Eventually(t, "the file exists", func() bool { return len(disk.Files("chunks/")) == 1 })
	if entries, _, err := n.List(t.Context(), 0, Shelves); err != nil || len(entries) != 0 {
		t.Errorf("an unfinished chunk is listed: %v, %v", entries, err)
	}
	abandon()
	expect.Eventually(t, "the file is gone", func() bool { return len(disk.Files("chunks/")) == 0 })

	disk.SetHook(func(op, _ string) error {
		if op == "sync" {
			return errors.New("input/output error")
		}
		return nil
	})
	for _, size := range []int{10, 2 << 20} {
		if err := n.put(t.Context(), NewID(1, 2, 0), noise(size)); err == nil || len(disk.Files("chunks/")) != 0 {
			t.Errorf("a write whose sync failed returned %v and left %v", err, disk.Files("chunks/"))
		}
	}
}

func TestChunksAreImmutable(t *testing.T) {
	bothWays(t, func(t *testing.T, noPacks bool) {
		n, id := startNode(t, Config{Dir: vfs.Lend(memfs.New(1 << 30)), NoPacks: noPacks}), NewID(1, 1, 0)
		mustPut(t, n, id, noise(10))
		if n.put(t.Context(), id, noise(20)) == nil || n.put(t.Context(), id, noise(2<<20)) == nil {
			t.Error("a chunk was written twice")
		}
		if got, err := n.get(t.Context(), whole(id, 10)); err != nil || !bytes.Equal(got, noise(10)) {
			t.Errorf("the first chunk is harmed: %v", err)
		}
	})
}

func TestAFullDiskStillReadsAndDeletes(t *testing.T) {
	n, ctx, size := startNode(t, Config{Dir: vfs.Lend(memfs.New(1 << 20))}), t.Context(), 600<<10
	mustPut(t, n, NewID(1, 1, 0), noise(size))
	if err := n.put(ctx, NewID(1, 2, 0), noise(size)); !errors.Is(err, ErrFull) {
		t.Fatalf("got %v, want ErrFull", err)
	}
	if _, err := n.get(ctx, whole(NewID(1, 1, 0), size)); err != nil {
		t.Error(err)
	}
	if err := n.Delete(ctx, NewID(1, 1, 0), NewID(9, 9, 9)); err != nil {
		t.Error(err)
	}
	if stats, err := n.Stats(ctx); err != nil || stats.Bytes != 0 || stats.Chunks != 0 {
		t.Errorf("after the delete: %+v, %v", stats, err)
	}
	mustPut(t, n, NewID(1, 2, 0), noise(size))
}

func TestAVolumeObeysOnlyItsOwnStore(t *testing.T) {
	disk, id := memfs.New(1<<30), NewID(1, 1, 0)
	mustPut(t, startNode(t, Config{Dir: vfs.Lend(disk)}), id, noise(10))
	disk = disk.PowerLoss()
	n := startNode(t, Config{Dir: vfs.Lend(disk)})
	for _, stranger := range []Identity{{Store: "other", Node: us.Node}, {Store: us.Store, Node: 4}} {
		client := dial(t, n.address, stranger, nil)
		if err := client.Delete(t.Context(), id); !errors.Is(err, ErrForeign) {
			t.Errorf("%+v deleting: got %v, want ErrForeign", stranger, err)
		}
		if err := client.put(t.Context(), NewID(2, 2, 0), noise(10)); !errors.Is(err, ErrForeign) {
			t.Errorf("%+v writing: got %v, want ErrForeign", stranger, err)
		}
	}
	if err := disk.Remove(identityFile); err != nil {
		t.Fatal(err)
	}
	if _, err := NewServer(Config{Dir: vfs.Lend(disk)}); err == nil || len(disk.Files("chunks/")) != 1 {
		t.Errorf("a volume with chunks and no identity must be refused and left alone; got %v", err)
	}
}

func TestNewerFormatsAreRefusedAndNotCalledDamage(t *testing.T) {
	disk, id := memfs.New(1<<30), NewID(1, 1, 0)
	n := startNode(t, Config{Dir: vfs.Lend(disk)})
	newer := header{id: id, size: 10}.marshal()
	binary.BigEndian.PutUint32(newer[8:], formatVersion+1)
	binary.BigEndian.PutUint32(newer[headerSize-checksumSize:], crc(0, newer[:headerSize-checksumSize]))
	_, name := n.server.volume.locate(id)
	if err := vfs.WriteFile(disk, name, append(newer, noise(50)...)); err != nil {
		t.Fatal(err)
	}
	if _, err := n.get(t.Context(), whole(id, 10)); !errors.Is(err, ErrNewerVersion) {
		t.Errorf("chunk: got %v, want ErrNewerVersion", err)
	}
	if err := vfs.WriteFile(disk, identityFile, []byte(`{"format": 3}`)); err != nil {
		t.Fatal(err)
	}
	if _, err := NewServer(Config{Dir: vfs.Lend(disk)}); !errors.Is(err, ErrNewerVersion) {
		t.Errorf("volume: got %v, want ErrNewerVersion", err)
	}
}

func TestTheScrubFindsRotThatNobodyReads(t *testing.T) { bothWays(t, scrubFindsRot) }

func scrubFindsRot(t *testing.T, noPacks bool) {
	disk, id := memfs.New(1<<30), NewID(1, 200, 0)
	n := startNode(t, Config{Dir: vfs.Lend(disk), ScrubEvery: 10 * time.Millisecond, NoPacks: noPacks})
	mustPut(t, n, id, noise(3*blockSize))
	disk.FlipBit(disk.Files("chunks/")[0], 2*blockSize)
	expect.Eventually(t, "the node reports a fault", func() bool {
		stats, err := n.Stats(t.Context())
		return err == nil && stats.Faults == 1
	})
}

func FuzzHeader(f *testing.F) {
	f.Add(header{id: NewID(1, 2, 3), size: 12345, labelSize: 7, payloadChecksum: 1, labelChecksum: 2}.marshal())
	f.Add([]byte(magic))
	f.Fuzz(func(t *testing.T, b []byte) {
		if len(b) >= headerSize { // Let mutations get past the checksum.
			b = binary.BigEndian.AppendUint32(bytes.Clone(b[:headerSize-checksumSize]), crc(0, b[:headerSize-checksumSize]))
		}
		if h, err := parseHeader(b); err == nil && (!bytes.Equal(h.marshal(), b) || h.size < 0 || h.labelSize > maxLabel) {
			t.Errorf("%x parses as %+v", b, h)
		}
	})
}
