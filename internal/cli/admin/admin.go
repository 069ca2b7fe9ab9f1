// Package admin is "kofn fsck", "kofn backup", "kofn recover" and "kofn migrate": the commands
// that reach a store's index and nodes.
package admin

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/role"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

// A Target says how to reach a running store.
type Target struct {
	Access role.Access
	// Dir is that of a kofn dev, in place of Access.
	Dir string
}

// A Store is an open connection, and where its commands print.
type Store struct {
	store recovery.Store
	std   cli.Streams
}

// Open connects. The caller closes the store.
func (t Target) Open(std cli.Streams) (Store, error) {
	if err := t.resolve(); err != nil {
		return Store{}, err
	}
	x, config, err := t.Access.Dial()
	return Store{recovery.Store{Index: x, TLS: config}, std}, err
}

// Close ends the connection.
func (s Store) Close() error { return s.store.Index.Close() }

func (t *Target) resolve() error {
	if (t.Dir == "") == (len(t.Access.Index.Endpoints) == 0 && t.Access.Index.URLFile == "") {
		return errors.New("give either --dir or --index (for PostgreSQL, --index-url-file)")
	}
	if t.Dir == "" {
		return nil
	}
	at, err := dev.ReadEndpoints(t.Dir)
	if err != nil {
		return err
	}
	if at.Index == "" {
		t.Access.Index.URLFile = filepath.Join(t.Dir, dev.IndexURLFile)
	} else {
		t.Access.Index.Endpoints = []string{at.Index}
	}
	if t.Access.TLSDir == "" && !t.Access.Plaintext {
		t.Access.TLSDir = filepath.Join(t.Dir, "tls")
		if _, err := os.Stat(t.Access.TLSDir); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("--dir: there is no %s; if kofn dev runs with --plaintext, give that here too", t.Access.TLSDir)
		}
	}
	return nil
}
