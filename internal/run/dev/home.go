package dev

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/kofn-io/kofn/internal/run/atomicfile"
	"github.com/kofn-io/kofn/internal/run/pki"
)

const (
	statusFile   = "status.json"
	statusFormat = 1
)

// A home is DIR, apart from what the roles keep there. One system uses it at a time.
type home struct {
	dir   string
	lock  *os.File
	saved map[string][]byte
}

func openHome(dir string) (*home, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("--dir: %w", err)
	}
	lock, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("--dir: %w", err)
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = lock.Close()
		return nil, fmt.Errorf("another kofn dev is using %s: %w", dir, err)
	}
	h := &home{dir: dir, lock: lock, saved: map[string][]byte{}}
	h.removeEndpoints()
	return h, nil
}

func (h *home) close() {
	h.removeEndpoints()
	_ = h.lock.Close() // Nothing was written to it.
}

func (h *home) tlsDir() string { return filepath.Join(h.dir, "tls") }

func (h *home) ensureCertificates() (*tls.Config, error) {
	bundle, err := pki.ReadDir(h.tlsDir())
	if err != nil {
		return nil, err
	}
	bundle, changed, err := pki.Ensure(bundle, []string{"127.0.0.1"}, time.Now())
	if err == nil && changed {
		err = bundle.WriteDir(h.tlsDir())
	}
	if err != nil {
		return nil, err
	}
	return pki.ClientConfig(h.tlsDir())
}

type storedStatus struct {
	Format int `json:"format"`
	*Status
}

// loadStatus returns an empty status if the directory is new.
func (h *home) loadStatus() (*Status, error) {
	path, stored := filepath.Join(h.dir, statusFile), storedStatus{Status: &Status{}}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return stored.Status, nil
	}
	if err == nil {
		err = json.Unmarshal(text, &stored)
	}
	switch {
	case stored.Format > statusFormat:
		return nil, fmt.Errorf("%s was written by a newer version of kofn", path)
	case err != nil || stored.Store == nil || slices.Contains(stored.Classes, nil) || slices.Contains(stored.Buckets, nil) || slices.Contains(stored.Keys, nil):
		return nil, errors.Join(fmt.Errorf("%s is damaged; it holds no objects, and can be deleted", path), err)
	}
	stored.forgetHealth()
	return stored.Status, nil
}

// saveStatus leaves out the measurements, which change at each step and are of no use after a restart.
func (h *home) saveStatus(s *Status) error {
	text, err := json.MarshalIndent(storedStatus{Format: statusFormat, Status: s.withoutMeasurements()}, "", "  ")
	if err != nil {
		return err
	}
	return h.save(statusFile, text)
}

func (h *home) save(name string, text []byte) error {
	if bytes.Equal(h.saved[name], text) {
		return nil
	}
	if err := atomicfile.Write(filepath.Join(h.dir, name), append(text, '\n')); err != nil {
		return err
	}
	h.saved[name] = text
	return nil
}
