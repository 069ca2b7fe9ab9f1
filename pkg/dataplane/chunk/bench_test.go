package chunk

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/test/expect"
)

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// storeTLS returns the two ends of a new store, which trust only its one certificate.
func storeTLS(t testing.TB) (server, client *tls.Config) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	expect.NoError(t, err)
	template := &x509.Certificate{DNSNames: []string{"store"}, NotAfter: time.Now().Add(24 * time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	expect.NoError(t, err)
	own, trusted := []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}, x509.NewCertPool()
	trusted.AddCert(expect.Value(x509.ParseCertificate(der)))
	return &tls.Config{MinVersion: tls.VersionTLS13, Certificates: own, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert},
		&tls.Config{MinVersion: tls.VersionTLS13, Certificates: own, RootCAs: trusted, ServerName: "store"}
}

// BenchmarkRead reports the processor time of a read from the page cache, at both ends together.
func BenchmarkRead(b *testing.B) {
	for _, secure := range []bool{false, true} {
		for _, size := range []int{4 << 10, 128 << 10, 512 << 10} {
			b.Run(fmt.Sprintf("tls=%v/%dKiB", secure, size>>10), func(b *testing.B) {
				config, clientTLS := Config{Dir: b.TempDir(), Depth: 8}, (*tls.Config)(nil)
				if secure {
					config.TLS, clientTLS = storeTLS(b)
				}
				n, id := startNode(b, config), NewID(1, 1, 0)
				n.Client = dial(b, n.address, us, clientTLS)
				mustPut(b, n, id, noise(size))
				b.SetBytes(int64(size))
				b.ResetTimer()
				before := cpuTime(b)
				b.RunParallel(func(pb *testing.PB) {
					for pb.Next() {
						data, _, err := n.Read(b.Context(), whole(id, size), 0)
						if err != nil {
							b.Error(err)
						}
						buffer.Put(data)
					}
				})
				b.ReportMetric(float64((cpuTime(b)-before).Microseconds())/float64(b.N), "cpu-µs/op")
			})
		}
	}
}
