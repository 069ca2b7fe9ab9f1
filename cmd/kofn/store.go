package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/role"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

// storeFlags says how a command reaches a running store.
type storeFlags struct {
	access role.Access
	dir    string
}

func (f *storeFlags) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&f.dir, "dir", "", "`directory` of a running kofn dev, in place of --index and --tls-dir")
	f.access.AddFlags(flags)
}

// run returns a command's RunE, which connects and then does work.
func (f *storeFlags) run(work func(*cobra.Command, []string, recovery.Store) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := f.resolve(); err != nil {
			return badInput(cmd, err)
		}
		x, config, err := f.access.Dial()
		if err != nil {
			return badInput(cmd, err)
		}
		defer x.Close()
		return work(cmd, args, recovery.Store{Index: x, TLS: config})
	}
}

func (f *storeFlags) resolve() error {
	if (f.dir == "") == (len(f.access.Index.Endpoints) == 0) {
		return errors.New("give either --dir or --index")
	}
	if f.dir == "" {
		return nil
	}
	at, err := devEndpoints(f.dir)
	if err != nil {
		return err
	}
	f.access.Index.Endpoints = []string{at.Index}
	if f.access.TLSDir == "" && !f.access.Plaintext {
		f.access.TLSDir = filepath.Join(f.dir, "tls")
		if _, err := os.Stat(f.access.TLSDir); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("--dir: there is no %s; if kofn dev runs with --plaintext, give that here too", f.access.TLSDir)
		}
	}
	return nil
}

// devEndpoints finds the kofn dev that runs in the directory of a --dir flag.
func devEndpoints(dir string) (at dev.Endpoints, err error) {
	path := filepath.Join(dir, "endpoints.json")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return at, fmt.Errorf("--dir: no kofn dev is running in %s", dir)
	}
	if err == nil {
		err = json.Unmarshal(text, &at)
	}
	if err != nil {
		return at, fmt.Errorf("--dir: %s: %w", path, err)
	}
	return at, nil
}
