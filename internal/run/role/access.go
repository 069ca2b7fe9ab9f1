package role

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// IndexAccess says where a store's index is.
type IndexAccess struct {
	Endpoints []string
	Prefix    string
	// ExternalTLSDir is for an etcd or a database with an authority of its own.
	ExternalTLSDir string
	// URLFile holds the URL of a PostgreSQL database, in place of Endpoints. Its password thus shows in no command line.
	URLFile string
}

func (a *IndexAccess) addFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&a.Endpoints, "index", a.Endpoints, "the index's members, as `host:port`")
	flags.StringVar(&a.Prefix, "index-prefix", a.Prefix, "`prefix` of this store's keys in an etcd or a database that it shares (default /kofn/)")
	flags.StringVar(&a.ExternalTLSDir, "index-tls-dir", a.ExternalTLSDir, "`directory` with ca.crt, tls.crt and tls.key for an external etcd (default: --tls-dir), or with ca.crt for PostgreSQL")
	flags.StringVar(&a.URLFile, "index-url-file", a.URLFile, "`file` with the postgres:// URL of a database that holds the index, in place of --index")
}

// dial connects with the store's TLS, unless the index has its own.
func (a *IndexAccess) dial(config *tls.Config) (x *index.Index, err error) {
	if (a.URLFile == "") == (len(a.Endpoints) == 0) {
		return nil, errors.New("give either --index or --index-url-file")
	}
	if a.URLFile != "" {
		database, err := ReadDatabase(a.URLFile, "--index-url-file", a.ExternalTLSDir, "--index-tls-dir")
		if err != nil {
			return nil, err
		}
		return index.Dial(index.Options{Database: database, Prefix: a.Prefix})
	}
	if a.ExternalTLSDir != "" {
		if config, err = pki.ClientConfig(a.ExternalTLSDir); err != nil {
			return nil, err
		}
		config.ServerName, config.MinVersion = "", tls.VersionTLS12
	}
	return index.Dial(index.Options{Endpoints: a.Endpoints, TLS: config, Prefix: a.Prefix})
}

// ReadDatabase reads a URL from a file and, unless tlsDir is empty, an authority. Errors name their flags.
func ReadDatabase(urlFile, urlFlag, tlsDir, tlsFlag string) (database index.Database, err error) {
	if strings.Contains(urlFile, "://") { // An error that named it would show its password.
		return database, fmt.Errorf("%s: give the name of a file that holds the URL, and not the URL itself", urlFlag)
	}
	database.Reread = func() (url, authority string, err error) {
		if url, err = readText(urlFlag, urlFile); err == nil && tlsDir != "" {
			authority, err = readText(tlsFlag, filepath.Join(tlsDir, pki.CACertFile))
		}
		return url, authority, err
	}
	database.URL, database.Authority, err = database.Reread()
	return database, err
}

func readText(flag, path string) (string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", flag, err)
	}
	if len(text) == 0 {
		return "", fmt.Errorf("%s: %s is empty", flag, path)
	}
	return string(text), nil
}

// Access is how a command that is not a role reaches a store.
type Access struct {
	Index     IndexAccess
	TLSDir    string
	Plaintext bool
}

// AddFlags binds the settings to the same flags that the roles have.
func (a *Access) AddFlags(flags *pflag.FlagSet) {
	a.Index.addFlags(flags)
	addTLSFlags(flags, &a.TLSDir, &a.Plaintext)
}

// Dial returns the index, and the TLS for the chunk nodes.
func (a *Access) Dial() (*index.Index, *tls.Config, error) {
	config, err := loadTLS(a.TLSDir, a.Plaintext, pki.ClientConfig)
	if err != nil {
		return nil, nil, err
	}
	x, err := a.Index.dial(config)
	return x, config, err
}

func (c *Common) dial(a IndexAccess) (*index.Index, *tls.Config, error) {
	return (&Access{Index: a, TLSDir: c.TLSDir, Plaintext: c.Plaintext}).Dial()
}
