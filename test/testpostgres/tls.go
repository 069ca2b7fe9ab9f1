package testpostgres

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

// Certify has the server offer TLS with a new certificate for a host, and returns that in PEM. It is its own authority.
func (s *Server) Certify(host string) string {
	name, key := rand.Text(), expect.Value(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	if ip := net.ParseIP(host); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else {
		template.DNSNames = []string{host}
	}
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	certificate := encode("CERTIFICATE", expect.Value(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)))
	s.write("data/"+name, certificate+encode("PRIVATE KEY", expect.Value(x509.MarshalPKCS8PrivateKey(key))))
	s.Exec(fmt.Sprintf("ALTER SYSTEM SET ssl_key_file = '%s'", name))
	s.Exec("ALTER SYSTEM SET ssl = on")
	s.Set("ssl_cert_file", name)
	return certificate
}
