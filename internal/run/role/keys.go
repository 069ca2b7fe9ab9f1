package role

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/s3"
)

// The environment variables, and the files of a credentials directory, that hold a key pair.
const (
	AccessKeyVariable = "KOFN_ACCESS_KEY"
	SecretKeyVariable = "KOFN_SECRET_KEY"
	AccessKeyFile     = "AWS_ACCESS_KEY_ID"
	SecretKeyFile     = "AWS_SECRET_ACCESS_KEY"
)

// KeysFromEnvironment returns two empty strings if neither variable is set.
func KeysFromEnvironment() (access, secret string, err error) {
	access, secret = os.Getenv(AccessKeyVariable), os.Getenv(SecretKeyVariable)
	if (access == "") != (secret == "") {
		err = fmt.Errorf("set both %s and %s, or neither", AccessKeyVariable, SecretKeyVariable)
	}
	return access, secret, err
}

// ReadKeyPair returns the main key pair of a credentials directory.
func ReadKeyPair(dir string) (access, secret string, err error) {
	if access, err = readWord(filepath.Join(dir, AccessKeyFile)); err == nil {
		secret, err = readWord(filepath.Join(dir, SecretKeyFile))
	}
	return access, secret, err
}

// readWord drops the byte-order mark and the line end that editors add.
func readWord(path string) (string, error) {
	text, err := os.ReadFile(path)
	word := strings.TrimSpace(strings.TrimPrefix(string(text), "\uFEFF"))
	if err == nil && word == "" {
		err = fmt.Errorf("%s is empty", path)
	}
	return word, err
}

// readKeys reads a credentials directory: the main pair, and any number of files
// named rw.ACCESSKEY or ro.ACCESSKEY that hold a secret. It leaves out a key that
// it cannot read, so that one bad file does not keep another key from being revoked.
func readKeys(dir string) (keys map[string]s3.Key, flaws error) {
	keys = map[string]s3.Key{}
	if access, secret, err := ReadKeyPair(dir); err == nil {
		keys[access] = s3.Key{Secret: secret}
	} else if !errors.Is(err, fs.ErrNotExist) {
		flaws = err
	}
	entries, err := os.ReadDir(dir)
	flaws = errors.Join(flaws, err)
	for _, entry := range entries {
		if mode, access, _ := strings.Cut(entry.Name(), "."); access != "" && (mode == "rw" || mode == "ro") {
			secret, err := readWord(filepath.Join(dir, entry.Name()))
			if flaws = errors.Join(flaws, err); err == nil {
				keys[access] = s3.Key{Secret: secret, ReadOnly: mode == "ro" || keys[access].ReadOnly}
			}
		}
	}
	return keys, flaws
}

func (g *Gateway) keys(p *process) (func(string) (s3.Key, bool), error) {
	if g.DeclaredKeysOnly {
		if g.CredentialsDir != "" {
			return nil, errors.New("give either --credentials-dir or --declared-keys-only")
		}
		return func(string) (s3.Key, bool) { return s3.Key{}, false }, nil
	}
	if g.CredentialsDir == "" {
		access, secret, err := KeysFromEnvironment()
		if err == nil && access == "" {
			err = fmt.Errorf("give --credentials-dir, or set %s and %s", AccessKeyVariable, SecretKeyVariable)
		}
		return func(name string) (s3.Key, bool) { return s3.Key{Secret: secret}, name == access }, err
	}
	if keys, flaws := readKeys(g.CredentialsDir); len(keys) == 0 {
		return nil, errors.Join(fmt.Errorf("--credentials-dir: %s holds no key", g.CredentialsDir), flaws)
	}
	current, err := reloading(p.log, func() (map[string]s3.Key, error) {
		keys, flaws := readKeys(g.CredentialsDir)
		if flaws != nil {
			p.log.Warn("cannot read an access key", "error", flaws)
		}
		return keys, nil
	})
	return func(name string) (s3.Key, bool) {
		key, ok := current()[name]
		return key, ok
	}, err
}
