//go:build clients

package clients

import (
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// BenchmarkLargestPut sends the largest object that one PUT can hold through a
// gateway process, reads it back, and reports that process's peak memory.
// It needs 8 GiB of disk.
//
//	go test -tags clients -run '^$' -bench LargestPut -benchtime 1x -timeout 30m ./test/clients
func BenchmarkLargestPut(b *testing.B) {
	const size = 5 << 30
	// Only under TLS will the SDK stream a body that it cannot rewind.
	s := startStore(b, true, "--processes")
	client, bucket, key := s.sdk(), new("large"), new("object")
	_, err := client.CreateBucket(b.Context(), &s3.CreateBucketInput{Bucket: bucket})
	expect.NoError(b, err)

	for b.Loop() {
		sent, received := crc32.NewIEEE(), crc32.NewIEEE()
		start := time.Now()
		_, err := client.PutObject(b.Context(), &s3.PutObjectInput{
			Bucket: bucket, Key: key, ContentLength: new(int64(size)),
			Body: io.TeeReader(io.LimitReader(rand.NewChaCha8([32]byte{}), size), sent),
		})
		expect.NoError(b, err)
		b.ReportMetric(size/float64(1<<20)/time.Since(start).Seconds(), "put-MiB/s")

		start = time.Now()
		out, err := client.GetObject(b.Context(), &s3.GetObjectInput{Bucket: bucket, Key: key})
		expect.NoError(b, err)
		n, err := io.Copy(received, out.Body)
		expect.NoError(b, err)
		expect.NoError(b, out.Body.Close())
		b.ReportMetric(size/float64(1<<20)/time.Since(start).Seconds(), "get-MiB/s")
		if n != size || received.Sum32() != sent.Sum32() {
			b.Fatalf("got %d bytes with CRC %08x, want %d with %08x", n, received.Sum32(), size, sent.Sum32())
		}
	}

	peak := float64(testkit.Memory(b, s.PIDs["gateway"], "VmHWM")) / (1 << 20)
	b.ReportMetric(peak, "gateway-peak-MiB")
	b.ReportMetric(cpuTime(b, s.PIDs["gateway"]), "gateway-CPU-s")
	if peak >= 512 {
		b.Errorf("the gateway reached %.0f MiB, and must stay under 512", peak)
	}
}

// cpuTime returns the seconds that a process has run, in user and kernel mode.
func cpuTime(b *testing.B, pid int) float64 {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	expect.NoError(b, err)
	_, rest, _ := strings.Cut(string(stat), ") ")
	var user, system float64
	_, err = fmt.Sscan(strings.Join(strings.Fields(rest)[11:13], " "), &user, &system)
	expect.NoError(b, err)
	return (user + system) / 100 // USER_HZ
}
