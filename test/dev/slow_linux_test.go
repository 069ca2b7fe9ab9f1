package dev

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/test/expect"
)

// slowRate is in bytes a second.
const slowRate = 200_000

// A slowReader gives its bytes at slowRate, and earns no credit while its source keeps it waiting.
type slowReader struct {
	io.Reader
	moved *atomic.Int64
}

func (r slowReader) Read(p []byte) (int, error) {
	started := time.Now()
	n, err := r.Reader.Read(p[:min(len(p), slowRate/5)])
	r.moved.Add(int64(n))
	time.Sleep(time.Duration(n)*time.Second/slowRate - time.Since(started))
	return n, err
}

// BenchmarkSlowClients starts 500 downloads and 200 uploads at one moment, each of 12 MiB at 200 KB/s,
// on a default gateway under TLS, and times 4 KiB GETs beside them.
func BenchmarkSlowClients(b *testing.B) {
	const downloads, uploads, size = 500, 200, 12 << 20
	s, data, small := newStore(b, realDisks), bytes.Repeat([]byte("0123456789abcdef"), size/16), make([]byte, 4<<10)
	s.Start("--processes", "--profiling")
	s.upload(map[string][]byte{"video": data, "small": small})
	client := s.client()
	// probe returns the sorted times of small GETs, which start every 10 ms whether or not the last has ended.
	probe := func(more func(started int) bool) (took []float64) {
		var mu sync.Mutex
		var gets errgroup.Group
		tick := time.NewTicker(10 * time.Millisecond)
		defer tick.Stop()
		for started := 0; more(started); started++ {
			asked := <-tick.C
			gets.Go(func() error {
				err := verify(b.Context(), client, "small", small)
				mu.Lock()
				defer mu.Unlock()
				took = append(took, time.Since(asked).Seconds())
				return err
			})
		}
		expect.NoError(b, gets.Wait())
		return slices.Sorted(slices.Values(took))
	}
	idle := probe(func(started int) bool { return started < 500 })[250]

	var moved atomic.Int64
	far := s3.New(client.Options(), func(o *s3.Options) {
		o.RequestChecksumCalculation, o.ResponseChecksumValidation = aws.RequestChecksumCalculationWhenRequired, aws.ResponseChecksumValidationWhenRequired
		o.APIOptions = append(o.APIOptions, v4.SwapComputePayloadSHA256ForUnsignedPayloadMiddleware)
		// A slow link holds little, where loopback would take megabytes at once.
		o.HTTPClient = &http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			if err == nil {
				err = conn.(*net.TCPConn).SetReadBuffer(128 << 10)
			}
			return conn, err
		}}}
	})
	for b.Loop() {
		var clients errgroup.Group
		for range downloads {
			clients.Go(func() error {
				out, err := far.GetObject(b.Context(), &s3.GetObjectInput{Bucket: new(bucket), Key: new("video")})
				if err == nil {
					defer out.Body.Close()
					_, err = io.CopyN(io.Discard, slowReader{out.Body, &moved}, size)
				}
				return err
			})
		}
		for i := range uploads {
			clients.Go(func() error {
				body := slowReader{bytes.NewReader(data), &moved}
				_, err := far.PutObject(b.Context(), &s3.PutObjectInput{Bucket: new(bucket), Key: new(fmt.Sprint("up-", i)), Body: body, ContentLength: new(int64(size))})
				return err
			})
		}
		started, ended := time.Now(), make(chan error, 1)
		go func() { ended <- clients.Wait() }()
		took := probe(func(int) bool { return len(ended) == 0 })
		expect.NoError(b, <-ended)
		b.ReportMetric(float64(moved.Swap(0))/time.Since(started).Seconds()/(downloads+uploads)/1000, "KB/s-each")
		b.ReportMetric(1000*took[len(took)/2], "busy-ms")
		b.ReportMetric(1000*took[len(took)*99/100], "busy-p99-ms")
		b.ReportMetric(took[len(took)/2]/idle, "busy/idle")
	}
	b.ReportMetric(1000*idle, "idle-ms")
	b.ReportMetric(s.peak("gateway"), "gateway-MiB")
	b.ReportMetric(s.peak("chunk-0"), "node-MiB")
}
