package formats

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// archivePath is where to keep a store of some name. One with no name lasts as long as the test.
func archivePath(t *testing.T, dir, name string) string {
	if name == "" {
		return filepath.Join(t.TempDir(), "store.tar.gz")
	}
	archive := filepath.Join("testdata", dir, name+".tar.gz")
	if _, err := os.Stat(archive); err == nil {
		t.Fatalf("%s exists, and a kept store is never rewritten", archive)
	}
	return archive
}

// openEach opens every store that is kept in a directory of testdata.
func openEach(t *testing.T, dir string, open func(t *testing.T, archive string)) {
	t.Parallel()
	archives, _ := filepath.Glob(filepath.Join("testdata", dir, "*.tar.gz"))
	if len(archives) == 0 {
		t.Fatalf("testdata/%s has no store", dir)
	}
	for _, archive := range archives {
		t.Run(filepath.Base(archive), func(t *testing.T) { open(t, archive) })
	}
}

// pack saves a directory's files as a .tar.gz that names no owner and no time.
func pack(t *testing.T, dir, archive string) {
	var packed bytes.Buffer
	zipper := expect.Value(gzip.NewWriterLevel(&packed, gzip.BestCompression))
	w := tar.NewWriter(zipper)
	expect.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data := expect.Value(os.ReadFile(filepath.Join(dir, name)))
		expect.NoError(t, w.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(data))}))
		_, err = w.Write(data)
		return err
	}))
	expect.NoError(t, errors.Join(w.Close(), zipper.Close(), os.WriteFile(archive, packed.Bytes(), 0o644)))
}

func unpack(t *testing.T, archive, dir string) {
	r := tar.NewReader(expect.Value(gzip.NewReader(bytes.NewReader(expect.Value(os.ReadFile(archive))))))
	for {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		expect.NoError(t, err)
		path := filepath.Join(dir, expect.Value(filepath.Localize(header.Name)))
		expect.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		expect.NoError(t, os.WriteFile(path, expect.Value(io.ReadAll(r)), 0o600))
	}
}
