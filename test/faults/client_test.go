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

// send makes one request to the bucket, with no retries.
func send(ctx context.Context, gateway *addresses, method, path string, body []byte) (response, error) {
	if gateway == nil {
		return response{}, errNotSent
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+gateway.Listen+"/"+bucket+path, bytes.NewReader(body))
	if err != nil {
		return response{}, err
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
	body, err = io.ReadAll(answer.Body)
	return response{answer.StatusCode, body}, err
}

// insist repeats a request until it succeeds.
func insist(ctx context.Context, gateway *addresses, method, path string, body []byte) (answer []byte, err error) {
	err = expect.Retry(ctx, func() error {
		r, err := send(ctx, gateway, method, path, body)
		if answer = r.body; err == nil && r.status >= 300 && !bytes.Contains(r.body, []byte("BucketAlreadyOwnedByYou")) {
			err = fmt.Errorf("%s %s: %d %s", method, path, r.status, r.body)
		}
		return err
	})
	return answer, err
}
