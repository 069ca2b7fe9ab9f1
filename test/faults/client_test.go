package faults

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const bucket = "faults"

var (
	signer   = v4.NewSigner()
	s3Client = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 32}}
	// errNotSent means that a request cannot have had any effect.
	errNotSent = errors.New("the gateway is down")
)

type response struct {
	status int
	body   []byte
}

// dawdling returns a body that stalls a few times at its start, for long enough to be taken for slow.
func dawdling(body io.Reader) io.Reader { return &dawdler{Reader: body} }

type dawdler struct {
	io.Reader
	reads int
}

func (d *dawdler) Read(p []byte) (int, error) {
	if d.reads++; d.reads <= 4 {
		time.Sleep(300 * time.Millisecond)
		p = p[:min(len(p), 10_000)]
	}
	return d.Reader.Read(p)
}

func promptly(body io.Reader) io.Reader { return body }

// send makes one request to the bucket, with no retries. Both bodies pass through pace.
func send(ctx context.Context, gateway *addresses, method, path string, body []byte, pace func(io.Reader) io.Reader) (response, error) {
	if gateway == nil {
		return response{}, errNotSent
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+gateway.Listen+"/"+bucket+path, bytes.NewReader(body))
	if err != nil {
		return response{}, err
	}
	if len(body) > 0 {
		request.Body = io.NopCloser(pace(request.Body))
	}
	const unsigned = "UNSIGNED-PAYLOAD"
	request.Header.Set("X-Amz-Content-Sha256", unsigned)
	if err := signer.SignHTTP(ctx, aws.Credentials{AccessKeyID: testkit.AccessKey, SecretAccessKey: testkit.SecretKey}, request, unsigned, "s3", "us-east-1", time.Now()); err != nil {
		return response{}, err
	}
	answer, err := s3Client.Do(request)
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return response{}, errNotSent
	}
	if err != nil {
		return response{}, err
	}
	defer answer.Body.Close()
	body, err = io.ReadAll(pace(answer.Body))
	return response{answer.StatusCode, body}, err
}

// insist repeats a request until it succeeds.
func insist(ctx context.Context, gateway *addresses, method, path string, body []byte) (answer []byte, err error) {
	err = expect.Retry(ctx, func() error {
		r, err := send(ctx, gateway, method, path, body, promptly)
		if answer = r.body; err == nil && r.status >= 300 && !bytes.Contains(r.body, []byte("BucketAlreadyOwnedByYou")) {
			err = fmt.Errorf("%s %s: %d %s", method, path, r.status, r.body)
		}
		return err
	})
	return answer, err
}
