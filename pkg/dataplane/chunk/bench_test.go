package chunk

import (
	"crypto/tls"
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
)

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func storeTLS(t testing.TB) (server, client *tls.Config) {
	t.Helper()
	dir := t.TempDir()
	bundle, _, err := pki.Ensure(pki.Bundle{}, nil, time.Now())
	if err == nil {
		err = bundle.WriteDir(dir)
	}
	if err == nil {
		server, err = pki.ServerConfig(dir)
	}
	if err == nil {
		client, err = pki.ClientConfig(dir)
	}
	if err != nil {
		t.Fatal(err)
	}
	return server, client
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
