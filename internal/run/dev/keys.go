package dev

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/atomicfile"
	"github.com/kofn-io/kofn/internal/run/role"
)

func (h *home) credentialsDir() string { return filepath.Join(h.dir, "credentials") }
func (h *home) keysDir() string        { return filepath.Join(h.dir, "keys") }

// ensureCredentials returns the gateway's credentials directory, or "" if the keys are in the environment.
func (h *home) ensureCredentials() (string, error) {
	if access, _, err := role.KeysFromEnvironment(); err != nil || access != "" {
		return "", err
	}
	dir := h.credentialsDir()
	if _, _, err := role.ReadKeyPair(dir); !errors.Is(err, fs.ErrNotExist) {
		return dir, err
	}
	return dir, writeKeyPair(dir, "KOFN"+rand.Text()[:16]+"\n", rand.Text()+"\n")
}

// Credentials returns the key pair for S3, and whether it came from the environment.
func (s *System) Credentials() (access, secret string, given bool, err error) {
	if access, secret, err = role.KeysFromEnvironment(); err != nil || access != "" {
		return access, secret, true, err
	}
	access, secret, err = role.ReadKeyPair(s.home.credentialsDir())
	return access, secret, false, err
}

// deliverKeys gives each key a directory, as the operator gives it a Secret.
func (h *home) deliverKeys(declared []*v1alpha1.CodedAccessKey) (keys []*control.Key) {
	for _, key := range declared {
		pair, err := deliverKey(filepath.Join(h.keysDir(), key.Name), key)
		if err != nil {
			pair = control.Pair{}
		}
		keys = append(keys, &control.Key{CodedAccessKey: key, Pair: pair, Err: err})
	}
	return keys
}

func deliverKey(dir string, key *v1alpha1.CodedAccessKey) (pair control.Pair, err error) {
	if pair.ID, pair.Secret, err = role.ReadKeyPair(dir); err != nil && !errors.Is(err, fs.ErrNotExist) || !control.NeedsPair(key, pair) {
		return pair, err
	}
	pair = control.NewPair()
	return pair, writeKeyPair(dir, pair.ID, pair.Secret)
}

func writeKeyPair(dir, access, secret string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return errors.Join(
		atomicfile.Write(filepath.Join(dir, role.SecretKeyFile), []byte(secret)),
		atomicfile.Write(filepath.Join(dir, role.AccessKeyFile), []byte(access)))
}

// discardKeys removes the pairs of the keys that an edit has taken out, which must stay revoked if they are put back.
func (h *home) discardKeys(before, after []*v1alpha1.CodedAccessKey) (err error) {
	for _, key := range before {
		if !slices.ContainsFunc(after, func(k *v1alpha1.CodedAccessKey) bool { return k.Name == key.Name }) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(h.keysDir(), key.Name)))
		}
	}
	return err
}
