package s3_test

// A client that sends exactly what a test says, for what no SDK would send.

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/kofn-io/kofn/test/expect"
)

// unsigned builds a request from a line such as "GET /bucket/key".
func (s *server) unsigned(line string, body []byte) *http.Request {
	s.t.Helper()
	method, target, _ := strings.Cut(line, " ")
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.url+target, bytes.NewReader(body))
	expect.NoError(s.t, err)
	return r
}

// request builds and signs a request. Headers are names and values in turn.
func (s *server) request(line string, body []byte, headers ...string) *http.Request {
	s.t.Helper()
	r := s.unsigned(line, body)
	r.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	expect.NoError(s.t, v4.NewSigner().SignHTTP(s.t.Context(), s.credentials, r, r.Header.Get("X-Amz-Content-Sha256"), "s3", "us-east-1", time.Now(),
		func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true }))
	return r
}

type hasher struct{ hash.Hash }

func (hasher) Close() {}

// chunkSigned builds a request whose body is signed chunk by chunk.
func (s *server) chunkSigned(line string, body []byte) *http.Request {
	return signer.StreamingSignV4(s.unsigned(line, body), accessKey, secretKey, "", "us-east-1", int64(len(body)), time.Now().UTC(), hasher{sha256.New()})
}

func (s *server) do(line string, body []byte, headers ...string) *reply {
	s.t.Helper()
	return s.send(s.request(line, body, headers...))
}

func (s *server) send(r *http.Request) *reply {
	s.t.Helper()
	response, err := s.http.Do(r) //nolint:bodyclose // readAll closes it.
	expect.NoError(s.t, err)
	return &reply{s.t, r, response.StatusCode, response.Header, readAll(s.t, response.Body)}
}

// record calls the handler without a connection.
func (s *server) record(r *http.Request) *reply {
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	return &reply{s.t, r, w.Code, w.Header(), w.Body.Bytes()}
}

// conn is a connection on which a test plays the client by hand.
type conn struct {
	*bufio.Reader
	Conn    *net.TCPConn
	t       testing.TB
	request *http.Request
}

func (s *server) connect() *conn {
	s.t.Helper()
	c, err := new(net.Dialer).DialContext(s.t.Context(), "tcp", strings.TrimPrefix(s.url, "http://"))
	expect.NoError(s.t, err)
	s.t.Cleanup(func() { _ = c.Close() })
	expect.NoError(s.t, c.SetDeadline(time.Now().Add(expect.Patience)))
	return &conn{Reader: bufio.NewReader(c), Conn: c.(*net.TCPConn), t: s.t}
}

// dial sends r's header alone, announcing a body of that length, or -1 for unknown.
func (s *server) dial(r *http.Request, length int64) *conn {
	s.t.Helper()
	framing := fmt.Sprintf("Content-Length: %d", length)
	if length < 0 {
		framing = "Transfer-Encoding: chunked"
	}
	var head bytes.Buffer
	fmt.Fprintf(&head, "%s %s HTTP/1.1\r\nHost: %s\r\n%s\r\n", r.Method, r.URL.RequestURI(), r.URL.Host, framing)
	expect.NoError(s.t, r.Header.Write(&head))
	c := s.connect()
	c.request = r
	c.write(append(head.Bytes(), "\r\n"...))
	return c
}

func (c *conn) write(data []byte) {
	c.t.Helper()
	_, err := c.Conn.Write(data)
	expect.NoError(c.t, err)
}

func (c *conn) reply() *reply {
	c.t.Helper()
	response, err := http.ReadResponse(c.Reader, c.request) //nolint:bodyclose // readAll closes it.
	expect.NoError(c.t, err)
	return &reply{c.t, c.request, response.StatusCode, response.Header, readAll(c.t, response.Body)}
}

// reply is a response, with assertions that chain.
type reply struct {
	t       testing.TB
	request *http.Request
	status  int
	header  http.Header
	body    []byte
}

func (r *reply) String() string {
	return fmt.Sprintf("%s %.100s gave %d %.600q", r.request.Method, r.request.URL.RequestURI(), r.status, r.body)
}

func (r *reply) is(status int) *reply {
	r.t.Helper()
	if r.status != status {
		r.t.Errorf("%s, want status %d", r, status)
	}
	return r
}

func (r *reply) fails(status int, code string) *reply {
	r.t.Helper()
	if r.status != status || !bytes.Contains(r.body, []byte("<Error><Code>"+code+"</Code>")) {
		r.t.Errorf("%s, want %d %s", r, status, code)
	}
	return r
}

// has takes names and values in turn. The empty value stands for no header.
func (r *reply) has(headers ...string) *reply {
	r.t.Helper()
	for i := 0; i < len(headers); i += 2 {
		if got := r.header.Get(headers[i]); got != headers[i+1] {
			r.t.Errorf("%s with %s %q, want %q", r, headers[i], got, headers[i+1])
		}
	}
	return r
}

func (r *reply) holds(texts ...string) *reply {
	r.t.Helper()
	for _, text := range texts {
		if !bytes.Contains(r.body, []byte(text)) {
			r.t.Errorf("%s, want it to hold %q", r, text)
		}
	}
	return r
}

// element returns the text of the first of that name, or "".
func (r *reply) element(name string) string {
	_, rest, _ := strings.Cut(string(r.body), "<"+name+">")
	text, _, _ := strings.Cut(rest, "<")
	return text
}
