package formats

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/internal/recovery"
	"github.com/kofn-io/kofn/internal/testcluster"
	"github.com/kofn-io/kofn/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

var write = flag.String("write", "", "keep the store that TestWrite makes in testdata, under this `name`")

var attributes = object.Attributes{Headers: headers, Tags: tags}

func body(data []byte) object.Body {
	return object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}
}

func put(t *testing.T, c *testcluster.Cluster, key string, data []byte) error {
	_, err := c.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: key, Attributes: attributes, Body: body(data)})
	return err
}

// TestWrite makes a store in the present format, and opens it from its files.
func TestWrite(t *testing.T) {
	store, c, ctx := filepath.Join(t.TempDir(), "store"), start(t), t.Context()
	if *write != "" {
		store = filepath.Join("testdata", *write)
	}
	expect.NoError(t, os.Mkdir(store, 0o755))
	expect.NoError(t, c.Store.CreateBucket(ctx, bucket))
	for _, key := range []string{"plain", "tiny", "empty"} {
		expect.NoError(t, put(t, c, key, objects[key]))
	}
	upload, err := c.Store.CreateUpload(ctx, object.UploadRequest{Bucket: bucket, Key: "multipart", Attributes: attributes})
	expect.NoError(t, err)
	for i, part := range parts {
		_, err := c.Store.PutPart(ctx, bucket, "multipart", upload.ID, i+1, body(part))
		expect.NoError(t, err)
	}
	_, err = c.Store.CompleteUpload(ctx, bucket, "multipart", upload.ID, func(object.Upload, []object.Part) (object.Completion, error) {
		return object.Completion{Numbers: []int{1, 2}, ETag: "etag-2"}, nil
	}, nil)
	expect.NoError(t, err)

	_, err = recovery.Store{Index: c.Index}.BackupToFile(ctx, filepath.Join(store, backupFile))
	expect.NoError(t, err)
	for i, node := range c.Nodes {
		for _, name := range append(node.Chunks(), "volume.json") {
			data, err := vfs.ReadFile(node.Disk, name)
			expect.NoError(t, err)
			path := filepath.Join(nodeDir(store, i), name)
			expect.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
			expect.NoError(t, os.WriteFile(path, data, 0o644))
		}
	}

	c, s := open(t, store, unedited)
	backup, err := os.Open(filepath.Join(store, backupFile))
	expect.NoError(t, err)
	defer backup.Close()
	_, err = s.Restore(ctx, backup)
	expect.NoError(t, err)
	verify(t, c, objects)
}
