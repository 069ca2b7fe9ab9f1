package pki

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/kofn-io/kofn/internal/run/atomicfile"
)

// The names of a bundle's parts, as files in a directory and as keys of a Secret.
const (
	CACertFile = "ca.crt"
	CAKeyFile  = "ca.key"
	CertFile   = "tls.crt"
	KeyFile    = "tls.key"
)

type part struct {
	name string
	pem  *[]byte
}

func (b *Bundle) parts() []part {
	return []part{{CAKeyFile, &b.CAKey}, {CACertFile, &b.CACert}, {KeyFile, &b.Key}, {CertFile, &b.Cert}}
}

// ReadDir reads a bundle. Parts that do not exist are left empty, for Ensure to make.
func ReadDir(dir string) (Bundle, error) {
	var b Bundle
	for _, p := range b.parts() {
		data, err := os.ReadFile(filepath.Join(dir, p.name))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return Bundle{}, fmt.Errorf("reading certificates: %w", err)
		}
		*p.pem = data
	}
	return b, nil
}

// WriteDir writes the bundle, the authority's key too, for its owner's eyes
// only. After a crash each file is whole, either old or new.
func (b Bundle) WriteDir(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("writing certificates: %w", err)
	}
	for _, p := range b.parts() {
		if err := atomicfile.Write(filepath.Join(dir, p.name), *p.pem); err != nil {
			return fmt.Errorf("writing certificates: %w", err)
		}
	}
	return nil
}
