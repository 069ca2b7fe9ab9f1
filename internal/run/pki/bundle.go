// Package pki is the certificate authority of one store. All roles of the store
// share one leaf, as client and as server, and trust only that authority.
//
// The authority's key never changes: renewing signs a new certificate for the
// same key and name, so old and new leaves verify under old and new roots, and
// pods may pick up a renewed bundle in any order.
package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"
)

// ServerName is in every leaf. Clients verify it in place of the address that
// they dial, because any role of the same store is as trusted as another.
const ServerName = "kofn.internal"

const (
	authorityLifetime = 10 * 365 * 24 * time.Hour
	leafLifetime      = 365 * 24 * time.Hour
	clockSkew         = time.Hour
)

// Bundle is an authority and the leaf that it signed, in PEM.
type Bundle struct {
	CACert, CAKey, Cert, Key []byte
}

// Ensure returns a bundle whose leaf is valid at now for ServerName and hosts
// (DNS names, wildcards or IP addresses). It keeps what it can of old, and
// renews a certificate in the last third of its life. A damaged authority is an
// error and is not replaced, since running peers would not trust its successor.
func Ensure(old Bundle, hosts []string, now time.Time) (b Bundle, changed bool, err error) {
	b = old
	if len(b.CACert) == 0 && len(b.CAKey) == 0 {
		key, keyPEM, err := newKey()
		if err != nil {
			return old, false, err
		}
		if b.CACert, err = signAuthority(key, now); err != nil {
			return old, false, err
		}
		b.CAKey = keyPEM
	}
	authority, signer, err := parsePair(b.CACert, b.CAKey)
	if err != nil {
		return old, false, fmt.Errorf("the certificate authority is damaged: %w", err)
	}
	hosts = append([]string{ServerName}, hosts...)
	if due(authority, now) {
		if b.CACert, err = signAuthority(signer, now); err != nil {
			return old, false, err
		}
	} else if b.leafServes(authority, hosts, now) {
		return old, false, nil
	}
	if b.Cert, b.Key, err = issueLeaf(authority, signer, hosts, now); err != nil {
		return old, false, err
	}
	return b, true, nil
}

func (b Bundle) leafServes(authority *x509.Certificate, hosts []string, now time.Time) bool {
	leaf, _, err := parsePair(b.Cert, b.Key)
	if err != nil || due(leaf, now) || leaf.CheckSignatureFrom(authority) != nil {
		return false
	}
	for _, host := range hosts {
		if !slices.Contains(leaf.DNSNames, host) && !slices.ContainsFunc(leaf.IPAddresses, net.ParseIP(host).Equal) {
			return false
		}
	}
	return true
}

func due(cert *x509.Certificate, now time.Time) bool {
	return now.Before(cert.NotBefore) || cert.NotAfter.Sub(now) < cert.NotAfter.Sub(cert.NotBefore)/3
}

func signAuthority(key crypto.Signer, now time.Time) ([]byte, error) {
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "kofn store authority"},
		NotBefore:             now.Add(-clockSkew),
		NotAfter:              now.Add(authorityLifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		IsCA:                  true,
		BasicConstraintsValid: true,
		MaxPathLenZero:        true,
	}
	return sign(template, template, key.Public(), key)
}

func issueLeaf(authority *x509.Certificate, signer crypto.Signer, hosts []string, now time.Time) (certPEM, keyPEM []byte, err error) {
	key, keyPEM, err := newKey()
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: ServerName},
		NotBefore:   now.Add(-clockSkew),
		NotAfter:    now.Add(leafLifetime),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	certPEM, err = sign(template, authority, key.Public(), signer)
	return certPEM, keyPEM, err
}

func sign(template, parent *x509.Certificate, public crypto.PublicKey, signer crypto.Signer) ([]byte, error) {
	der, err := x509.CreateCertificate(rand.Reader, template, parent, public, signer)
	if err != nil {
		return nil, fmt.Errorf("signing a certificate for %s: %w", template.Subject.CommonName, err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), nil
}

func newKey() (crypto.Signer, []byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, fmt.Errorf("generating a key: %w", err)
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, nil, fmt.Errorf("encoding a key: %w", err)
	}
	return key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

func parsePair(certPEM, keyPEM []byte) (*x509.Certificate, crypto.Signer, error) {
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return nil, nil, err
	}
	signer, ok := pair.PrivateKey.(crypto.Signer)
	if !ok {
		return nil, nil, errors.New("the key cannot sign")
	}
	return pair.Leaf, signer, nil
}
