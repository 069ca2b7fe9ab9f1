package dev

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/kofn-io/kofn/internal/run/atomicfile"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// IndexURLFile is in the directory of a store whose index is in PostgreSQL. It gives the URL to the roles and to commands.
const IndexURLFile = "index-url"

func (h *home) indexURLFile() string { return filepath.Join(h.dir, IndexURLFile) }

func (h *home) has(name string) bool {
	_, err := os.Stat(filepath.Join(h.dir, name))
	return err == nil
}

// chooseIndex keeps a forgotten or mistaken flag from pairing the volumes with an index that is not theirs.
// Another store's index would take empty volumes for its own, and note that all its chunks are lost.
func (h *home) chooseIndex(ctx context.Context, url string) error {
	known := h.has(IndexURLFile)
	switch {
	case url == "" && known:
		return fmt.Errorf("the index of %s is in PostgreSQL, so give --index-url; to start on an empty index and recover it, delete %s", h.dir, h.indexURLFile())
	case url == "":
		return nil
	case h.has("index") && !known:
		return fmt.Errorf(`--index-url: %s has an index of its own; to change over, start without the flag and run "kofn migrate"`, h.dir)
	}
	x, err := index.Dial(index.Options{Database: index.Database{URL: url}})
	if err != nil {
		return fmt.Errorf("--index-url: %w", err)
	}
	defer x.Close()
	if _, err := x.Config(ctx); err == nil && !known {
		return fmt.Errorf("--index-url: the database holds a store that is not in %s; give that store's --dir, or another database", h.dir)
	} else if err != nil && !errors.Is(err, index.ErrNoConfig) {
		return fmt.Errorf("--index-url: %w", err)
	}
	return NoteIndexURL(h.dir, url)
}

// NoteIndexURL records that the index of a directory's store is in a database.
func NoteIndexURL(dir, url string) error {
	return atomicfile.Write(filepath.Join(dir, IndexURLFile), []byte(url+"\n"))
}
