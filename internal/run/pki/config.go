package pki

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
)

// ClientConfig returns a configuration that presents the bundle's leaf and
// trusts only its authority.
func (b Bundle) ClientConfig() (*tls.Config, error) {
	roots, err := parseRoots(b.CACert)
	if err != nil {
		return nil, err
	}
	leaf, err := tls.X509KeyPair(b.Cert, b.Key)
	if err != nil {
		return nil, fmt.Errorf("loading %s and %s: %w", CertFile, KeyFile, err)
	}
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		ServerName:   ServerName,
		RootCAs:      roots,
		Certificates: []tls.Certificate{leaf},
	}, nil
}

// ClientConfig returns a configuration for dialling the store whose bundle is
// in dir. Each handshake presents the leaf that is there at the time.
func ClientConfig(dir string) (*tls.Config, error) {
	source, err := openSource(dir)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		ServerName: ServerName,
		RootCAs:    source.roots,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return source.leaf(), nil
		},
	}, nil
}

// ServerConfig returns a configuration that admits only clients of the store
// whose bundle is in dir. Each handshake presents the leaf that is there at the time.
func ServerConfig(dir string) (*tls.Config, error) {
	source, err := openSource(dir)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		ClientAuth: tls.RequireAndVerifyClientCert,
		ClientCAs:  source.roots,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			return source.leaf(), nil
		},
	}, nil
}

// source follows the leaf in a directory. It reads the root once: a root is
// renewed years before it expires, and goes on verifying new leaves until then.
type source struct {
	dir      string
	roots    *x509.CertPool
	lastGood atomic.Pointer[tls.Certificate]
}

func openSource(dir string) (*source, error) {
	rootPEM, err := os.ReadFile(filepath.Join(dir, CACertFile))
	if err != nil {
		return nil, fmt.Errorf("reading certificates: %w", err)
	}
	s := &source{dir: dir}
	if s.roots, err = parseRoots(rootPEM); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if err := s.reload(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *source) reload() error {
	leaf, err := tls.LoadX509KeyPair(filepath.Join(s.dir, CertFile), filepath.Join(s.dir, KeyFile))
	if err != nil {
		return fmt.Errorf("loading %s and %s from %s: %w", CertFile, KeyFile, s.dir, err)
	}
	s.lastGood.Store(&leaf)
	return nil
}

// leaf reads the files for each handshake, which is cheap because connections are long-lived.
func (s *source) leaf() *tls.Certificate {
	_ = s.reload() // In mid-renewal the key and certificate may not match; the last good pair still serves.
	return s.lastGood.Load()
}

func parseRoots(rootPEM []byte) (*x509.CertPool, error) {
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(rootPEM) {
		return nil, fmt.Errorf("%s holds no certificate", CACertFile)
	}
	return roots, nil
}
