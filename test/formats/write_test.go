package formats

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit/teststore"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

var write = flag.String("write", "", "keep the store that TestWrite makes in testdata, under this `name`")

var attributes = object.Attributes{Headers: headers, Tags: tags}

func body(data []byte) object.Body {
	return object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}
}

func put(t *testing.T, c *teststore.Store, key string, data []byte) error {
	_, err := c.Objects.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: key, Attributes: attributes, Body: body(data)})
	return err
}

// TestWrite makes a store in the present format, and opens it from its files.
func TestWrite(t *testing.T) {
	store, c, ctx := filepath.Join(t.TempDir(), "store"), start(t), t.Context()
	if *write != "" {
		store = filepath.Join("testdata", *write)
	}
	expect.NoError(t, os.Mkdir(store, 0o755))
	expect.NoError(t, c.Objects.CreateBucket(ctx, bucket))
	for _, key := range []string{"plain", "tiny", "empty"} {
		expect.NoError(t, put(t, c, key, objects[key]))
	}
	upload, err := c.Objects.CreateUpload(ctx, object.UploadRequest{Bucket: bucket, Key: "multipart", Attributes: attributes})
	expect.NoError(t, err)
	for i, part := range parts {
		_, err := c.Objects.PutPart(ctx, bucket, "multipart", upload.ID, i+1, body(part))
		expect.NoError(t, err)
	}
	_, err = c.Objects.CompleteUpload(ctx, bucket, "multipart", upload.ID, func(object.Upload, []object.Part) (object.Completion, error) {
		return object.Completion{Numbers: []int{1, 2}, ETag: "etag-2"}, nil
	}, nil)
	expect.NoError(t, err)

	_, err = recovery.Store{Index: c.Index}.BackupToFile(ctx, filepath.Join(store, backupFile))
	expect.NoError(t, err)
	for i, node := range c.Nodes {
		node.Stop()
		expect.NoError(t, os.CopyFS(nodeDir(store, i), os.DirFS(node.Dir)))
	}

	c, s := open(t, store, unedited)
	backup, err := os.Open(filepath.Join(store, backupFile))
	expect.NoError(t, err)
	defer backup.Close()
	_, err = s.Restore(ctx, backup)
	expect.NoError(t, err)
	verify(t, c, objects)
}
