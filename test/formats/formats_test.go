package formats

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/kofn-io/kofn/internal/testkit/teststore"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	bucket     = "formats"
	backupFile = "index.backup"
)

// content returns bytes that do not repeat at any power of two.
func content(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i%251 + i/251 + size)
	}
	return b
}

var (
	headers = map[string]string{"Content-Type": "text/plain"}
	tags    = map[string]string{"kept": "yes"}
	parts   = [][]byte{content(17_000), content(300)}
	objects = map[string][]byte{
		"plain": content(40_001), "tiny": content(100), "empty": {}, "multipart": bytes.Join(parts, nil),
	}
)

func start(t *testing.T) *teststore.Store {
	return teststore.Start(t, 3, index.Class{Name: "hot", Default: true, N: 3, K: 2, Groups: 1, Fanout: 3})
}

func nodeDir(store string, node int) string { return filepath.Join(store, "chunk-"+strconv.Itoa(node)) }

// copyVolume returns the directory of a copy of a volume. edit may change each file on the way.
func copyVolume(t *testing.T, dir string, edit func(name string, data []byte) []byte) string {
	files := fstest.MapFS{}
	expect.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		files[name] = &fstest.MapFile{Data: edit(name, data)}
		return err
	}))
	into := t.TempDir()
	expect.NoError(t, os.CopyFS(into, files))
	return into
}

func unedited(_ string, data []byte) []byte { return data }

// open returns a running store with a kept store's volumes and an empty index.
func open(t *testing.T, store string, edit func(string, []byte) []byte) (*teststore.Store, recovery.Store) {
	c := start(t)
	for i, node := range c.Nodes {
		node.Replace(os.DirFS(copyVolume(t, nodeDir(store, i), edit)))
	}
	return c, recovery.Store{Index: c.Index}
}

func verify(t *testing.T, c *teststore.Store, want map[string][]byte) {
	t.Helper()
	c.AwaitGateway()
	for key, data := range want {
		o, err := c.Objects.Open(t.Context(), bucket, key)
		expect.NoError(t, err)
		r, err := o.Read(t.Context(), 0, o.Size)
		expect.NoError(t, err)
		got, err := io.ReadAll(r)
		expect.NoError(t, errors.Join(err, r.Close()))
		if o.Close(); !bytes.Equal(got, data) || !maps.Equal(o.Headers, headers) || !maps.Equal(o.Tags, tags) {
			t.Errorf("%s has wrong bytes or attributes: %+v", key, o.Info)
		}
	}
}

func TestEveryKeptStoreOpens(t *testing.T) {
	stores, _ := filepath.Glob("testdata/v*")
	if len(stores) == 0 {
		t.Fatal("testdata has no store")
	}
	for _, store := range stores {
		t.Run(filepath.Base(store)+" from its backup", func(t *testing.T) {
			c, s := open(t, store, unedited)
			backup, err := os.ReadFile(filepath.Join(store, backupFile))
			expect.NoError(t, err)
			_, err = s.Restore(t.Context(), bytes.NewReader(backup))
			expect.NoError(t, err)
			_, err = s.Release(t.Context(), false)
			expect.NoError(t, err)
			if result, err := s.Check(t.Context(), true); err != nil || !result.Clean() || result.Objects != int64(len(objects)) {
				t.Fatalf("got %+v, %v", result, err)
			}
			for _, node := range c.Nodes { // The parity must still mean what it did.
				node.Stop()
				verify(t, c, objects)
				node.Start()
				expect.Eventually(t, "the gateway reaches every node", func() bool { return reachesAll(t, c) })
			}
		})
		t.Run(filepath.Base(store)+" from its labels", func(t *testing.T) {
			c, s := open(t, store, func(name string, data []byte) []byte {
				if strings.HasSuffix(name, ".table") { // The packs must then be scanned.
					return nil
				}
				return data
			})
			_, err := s.Rebuild(t.Context(), recovery.RebuildOptions{CompleteUploads: true})
			expect.NoError(t, err)
			labelled := maps.Clone(objects)
			delete(labelled, "empty")
			verify(t, c, labelled)
		})
	}
}

// reachesAll relies on a write at (3,2) needing all three nodes.
func reachesAll(t *testing.T, c *teststore.Store) bool {
	return put(t, c, "probe", content(20_000)) == nil
}

func TestNewerVersionsAreRefusedClearly(t *testing.T) {
	const store = "testdata/v1"
	refused := func(what string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), what+" format 200") || !strings.Contains(err.Error(), "newer version of kofn") {
			t.Errorf("a newer %s: got %v", what, err)
		}
	}
	backup, err := os.ReadFile(filepath.Join(store, backupFile))
	expect.NoError(t, err)
	binary.BigEndian.PutUint32(backup[8:], 200)
	_, err = recovery.Verify(bytes.NewReader(backup))
	refused("backup", err)

	_, err = chunk.NewServer(chunk.Config{Dir: copyVolume(t, nodeDir(store, 0), func(_ string, data []byte) []byte {
		return bytes.Replace(data, []byte(`"format":1`), []byte(`"format":200`), 1)
	})})
	refused("volume", err)

	c, s := open(t, store, func(name string, data []byte) []byte {
		if strings.HasPrefix(name, "chunks/") {
			binary.BigEndian.PutUint32(data[8:], 200)
			binary.BigEndian.PutUint32(data[48:], crc32.Checksum(data[:48], crc32.MakeTable(crc32.Castagnoli)))
		}
		return data
	})
	_, err = s.Rebuild(t.Context(), recovery.RebuildOptions{})
	refused("chunk", err)

	expect.NoError(t, c.Objects.CreateBucket(t.Context(), bucket))
	_, err = c.Etcd.Put(t.Context(), "/kofn/o/"+bucket+"/key", "\xc8whatever comes next")
	expect.NoError(t, err)
	_, err = c.Objects.Stat(t.Context(), bucket, "key")
	refused("record", err)
}
