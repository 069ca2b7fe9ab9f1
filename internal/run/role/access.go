package role

import (
	"crypto/tls"
	"errors"

	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// IndexAccess says where a store's index is.
type IndexAccess struct {
	Endpoints []string
	Prefix    string
	// ExternalTLSDir is for an etcd with an authority of its own.
	ExternalTLSDir string
}

func (a *IndexAccess) addFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&a.Endpoints, "index", a.Endpoints, "the index's members, as `host:port`")
	flags.StringVar(&a.Prefix, "index-prefix", a.Prefix, "`prefix` of this store's keys in an etcd that it shares (default /kofn/)")
	flags.StringVar(&a.ExternalTLSDir, "index-tls-dir", a.ExternalTLSDir, "`directory` with ca.crt, tls.crt and tls.key for an external etcd (default: --tls-dir)")
}

// dial connects with the store's TLS, unless the index has its own.
func (a *IndexAccess) dial(config *tls.Config) (x *index.Index, err error) {
	if len(a.Endpoints) == 0 {
		return nil, errors.New("--index is required")
	}
	if a.ExternalTLSDir != "" {
		if config, err = pki.ClientConfig(a.ExternalTLSDir); err != nil {
			return nil, err
		}
		config.ServerName, config.MinVersion = "", tls.VersionTLS12
	}
	return index.Dial(index.Options{Endpoints: a.Endpoints, TLS: config, Prefix: a.Prefix})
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
