// Package s3load puts S3 traffic on an endpoint and measures it, for kofn bench and the demo.
//
// It talks only to the endpoint that it is given, checks every byte that it reads,
// and counts an open-loop request's latency from when it was due, so that a
// server which falls behind cannot hide the queue that it causes.
package s3load

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

// A Target is a bucket on an S3 endpoint.
type Target struct {
	Endpoint, Region     string
	AccessKey, SecretKey string
	SessionToken         string
	Bucket               string
	// StorageClass is sent with each PUT, unless it is "".
	StorageClass string
	// TLS is nil for the system's roots.
	TLS *tls.Config
}

const (
	requestTimeout  = 2 * time.Minute
	unsignedPayload = "UNSIGNED-PAYLOAD"
)

// A client makes single requests, with no retries to blur what is measured.
type client struct {
	Target
	base   *url.URL
	http   *http.Client
	signer *v4.Signer
}

func newClient(target Target) (*client, error) {
	base, err := url.Parse(target.Endpoint)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, fmt.Errorf("the endpoint %q is not a URL such as http://127.0.0.1:9000", target.Endpoint)
	}
	return &client{
		Target: target, base: base.JoinPath("/", target.Bucket),
		signer: v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true }),
		http: &http.Client{
			Timeout:       requestTimeout,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
			Transport:     &http.Transport{TLSClientConfig: target.TLS, MaxIdleConnsPerHost: maxInFlight, DisableCompression: true, WriteBufferSize: 64 << 10},
		},
	}, nil
}

// A refusal is an error that the server answered with.
type refusal struct {
	Status  int
	Code    string
	Message string
}

func (r *refusal) Error() string { return fmt.Sprintf("%d %s: %s", r.Status, r.Code, r.Message) }

// call makes a request that has no body. An empty key means the bucket.
func (c *client) call(ctx context.Context, method, key string) error {
	request, err := c.newRequest(ctx, method, key, nil)
	if err != nil {
		return err
	}
	return c.send(request, io.Discard)
}

func (c *client) put(ctx context.Context, key string, body content) error {
	request, err := c.newRequest(ctx, http.MethodPut, key, body.reader())
	if err != nil {
		return err
	}
	if request.GetBody == nil { // net/http knows the length of only its own kinds of reader.
		request.ContentLength = body.length
		request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(body.reader()), nil }
	}
	if c.StorageClass != "" {
		request.Header.Set("X-Amz-Storage-Class", c.StorageClass)
	}
	return c.send(request, io.Discard)
}

// get reads length bytes of an object from offset, as a range unless that is all of it, and checks them.
func (c *client) get(ctx context.Context, key string, object content, offset, length int64) error {
	request, err := c.newRequest(ctx, http.MethodGet, key, nil)
	if err != nil {
		return err
	}
	if length == 0 && object.length > 0 {
		request.Method = http.MethodHead // No range is empty.
	} else if length < object.length {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))
	}
	check := &comparer{want: object.slice(offset, length)}
	if err = c.send(request, check); err == nil && check.want.length > 0 {
		err = errWrongBytes
	}
	return err
}

func (c *client) newRequest(ctx context.Context, method, key string, body io.Reader) (*http.Request, error) {
	return http.NewRequestWithContext(ctx, method, c.base.JoinPath(key).String(), body)
}

// send copies a successful response's body to sink.
func (c *client) send(request *http.Request, sink io.Writer) error {
	request.Header.Set("X-Amz-Content-Sha256", unsignedPayload)
	keys := aws.Credentials{AccessKeyID: c.AccessKey, SecretAccessKey: c.SecretKey, SessionToken: c.SessionToken}
	if err := c.signer.SignHTTP(request.Context(), keys, request, unsignedPayload, "s3", cmp.Or(c.Region, "us-east-1"), time.Now()); err != nil {
		return err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		r := &refusal{Message: response.Status}
		_ = xml.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(r) // Without XML, the status must do.
		r.Status = response.StatusCode
		return r
	}
	_, err = io.Copy(sink, response.Body)
	return err
}
