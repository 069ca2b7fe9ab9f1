package s3_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/pkg/dataplane/s3"
	"github.com/kofn-io/kofn/test/expect"
)

func TestAllIsPrivateAtFirst(t *testing.T) {
	s := start(t)
	s.put("k", []byte("data"))
	for _, line := range []string{"GET /", "GET /bucket", "GET /bucket/k", "GET /missing/k", "PUT /bucket/k", "DELETE /bucket/k", "PUT /new"} {
		r := s.request(line, nil)
		r.Header.Del("Authorization")
		s.send(r).fails(403, "AccessDenied")
	}
	s.do("DELETE /bucket/k", nil, "X-Amz-Expected-Bucket-Owner", "123456789012").fails(403, "AccessDenied")
	s.as(accessKey, "wrong").do("GET /bucket/k", nil).fails(403, "SignatureDoesNotMatch")
	s.as("unknown", secretKey).do("GET /bucket/k", nil).fails(403, "InvalidAccessKeyId")
	sameBytes(t, s.get("k"), []byte("data"))
}

func TestAReadOnlyKeyOnlyReads(t *testing.T) {
	s := start(t)
	s.put("k", []byte("data"))
	id := *s.begin("k", "", "").id
	reader := s.as(readOnlyKey, secretKey)
	for _, line := range []string{"GET /", "GET /bucket", "HEAD /bucket/k", "GET /bucket/k", "GET /bucket/k?tagging"} {
		reader.do(line, nil).is(200)
	}
	for _, line := range []string{
		"PUT /new", "DELETE /bucket", "POST /bucket?delete", "PUT /bucket/k", "DELETE /bucket/k", "PUT /bucket/k?tagging",
		"DELETE /bucket/k?tagging", "POST /bucket/k?uploads", "PUT /bucket/k?partNumber=1&uploadId=" + id,
		"POST /bucket/k?uploadId=" + id, "DELETE /bucket/k?uploadId=" + id,
	} {
		reader.do(line, nil).fails(403, "AccessDenied")
	}
	reader.do("PUT /bucket/copy", nil, "X-Amz-Copy-Source", "bucket/k").fails(403, "AccessDenied")
	sameBytes(t, s.get("k"), []byte("data"))
}

func TestSizeLimits(t *testing.T) {
	s := start(t)
	s.do("PUT /bucket/"+strings.Repeat("k", 1025), nil).fails(400, "KeyTooLongError")
	s.do("PUT /bucket/%FF", nil).fails(400, "InvalidURI")
	s.do("PUT /bucket/k", nil, "X-Amz-Meta-A", strings.Repeat("v", 2047)).is(200)
	s.do("PUT /bucket/k", nil, "X-Amz-Meta-A", strings.Repeat("v", 2048)).fails(400, "MetadataTooLarge")
	s.do("PUT /bucket/k", nil, "Cache-Control", strings.Repeat("v", 16<<10)).fails(400, "RequestHeaderSectionTooLarge")
	s.do("GET /bucket?max-keys=-1", nil).fails(400, "InvalidArgument")
	s.do("GET /bucket?max-keys=5000", nil).holds("<MaxKeys>1000<")
	s.do("GET /bucket?prefix=a&prefix=b", nil).fails(400, "InvalidArgument")

	// These are refused on their headers: no byte of the body is ever sent.
	id := *s.begin("k", "", "").id
	s.dial(s.request("PUT /bucket/k", nil), 5<<30+1).reply().fails(400, "EntityTooLarge")
	s.dial(s.request("PUT /bucket/k?partNumber=1&uploadId="+id, nil), 5<<30+1).reply().fails(400, "EntityTooLarge")
	s.dial(s.request("POST /bucket?delete", nil), 4<<20+1).reply().fails(400, "MaxMessageLengthExceeded")
	s.dial(s.request("PUT /bucket/k", nil), -1).reply().fails(411, "MissingContentLength")
}

// hold starts a request and returns once the handler is waiting for its body.
func (s *server) hold(line string, length int64) *conn {
	c := s.dial(s.request(line, nil, "Expect", "100-continue"), length)
	c.reply().is(100)
	return c
}

func TestRequestsOverTheLimitGetSlowDown(t *testing.T) {
	s := start(t).with(func(c *s3.Config) { c.MaxRequests, c.ClientTimeout = 2, time.Hour })
	held := []*conn{s.hold("PUT /bucket/a", 1), s.hold("PUT /bucket/b", 1)}
	s.do("GET /bucket", nil).fails(503, "SlowDown")
	s.dial(s.request("PUT /bucket/c", nil), 1000).reply().fails(503, "SlowDown")
	for _, c := range held {
		c.write([]byte("x"))
		c.reply().is(200)
	}
	s.do("GET /bucket", nil).is(200)
}

// Python's http.client, for one, reads nothing until it has written everything.
func TestARefusalReachesAClientThatIsStillWriting(t *testing.T) {
	s := start(t)
	const size = 16 << 20 // more than the sockets can hold
	c := s.dial(s.request("PUT /missing/k", nil), size)
	c.write(make([]byte, size))
	c.reply().fails(404, "NoSuchBucket")
}

func TestXMLInFlightHasABudget(t *testing.T) {
	s := start(t).with(func(c *s3.Config) { c.ClientTimeout = time.Hour })
	var held *conn
	for range 4 {
		held = s.hold("POST /bucket?delete", 4<<20)
	}
	document := []byte("<Delete><Object><Key>k</Key></Object></Delete>")
	s.do("POST /bucket?delete", document).fails(503, "SlowDown")
	expect.NoError(t, held.Conn.Close())
	expect.Eventually(t, "the budget comes back", func() bool { return s.do("POST /bucket?delete", document).status == 200 })
}

func TestSlowClientsAreCutOff(t *testing.T) {
	patient := start(t)
	data := randomBytes(1, 24<<20) // more than the sockets can hold
	patient.put("k", data)
	s := patient.with(func(c *s3.Config) { c.ClientTimeout = 2 * time.Second })

	silent := s.connect()
	silent.write([]byte("GET / HTTP/1.1\r\n"))
	stalled := s.hold("PUT /bucket/k", 1000)
	deaf := s.dial(s.request("GET /bucket/k", nil), 0)
	trickling := s.hold("PUT /bucket/k", 1<<20)
	go func() {
		for range time.Tick(50 * time.Millisecond) {
			if _, err := trickling.Conn.Write([]byte("x")); err != nil {
				return
			}
		}
	}()

	stalled.reply().fails(400, "RequestTimeout")
	expect.Eventually(t, "all three requests end", func() bool {
		metrics := s.metrics()
		return strings.Contains(metrics, `kofn_s3_requests_total{code="400",operation="PutObject"} 2`) &&
			strings.Contains(metrics, `operation="GetObject"} 1`)
	})
	if n, _ := io.Copy(io.Discard, deaf); n >= int64(len(data)) {
		t.Error("a client that did not read was waited for")
	}
	if _, err := io.ReadAll(silent); err != nil {
		t.Errorf("a connection with unfinished headers was not closed: %v", err)
	}
	if !strings.Contains(s.metrics(), "kofn_s3_aborted_responses_total 0") {
		t.Error("a slow client was counted as the store's failure")
	}
	sameBytes(t, patient.get("k"), data)
}

func TestABrokenUploadLeavesTheOldObject(t *testing.T) {
	s := start(t)
	s.put("k", []byte("old"))
	data := randomBytes(1, 100_000)

	cut := s.hold("PUT /bucket/k", int64(len(data))+1)
	cut.write(data)
	expect.NoError(t, cut.Conn.CloseWrite())
	cut.reply().fails(400, "IncompleteBody")

	changed := s.chunkSigned("PUT /bucket/k", data)
	framed := readAll(t, changed.Body)
	framed[len(framed)-200] ^= 1
	changed.Body = io.NopCloser(bytes.NewReader(framed))
	s.send(changed).fails(403, "SignatureDoesNotMatch")

	sameBytes(t, s.get("k"), []byte("old"))
}

func TestAGetThatFailsInMidBodyBreaksTheConnection(t *testing.T) {
	s := start(t).with(func(c *s3.Config) { c.ClientTimeout = time.Hour })
	data := randomBytes(1, 48<<20) // more than the sockets and the read-ahead can hold
	s.put("k", data)
	r := s.request("GET /bucket/k", nil)
	response, err := http.ReadResponse(s.dial(r, 0).Reader, r)
	expect.NoError(t, err)
	defer func() { _ = response.Body.Close() }()
	for node := range s.Nodes {
		s.stopNode(node)
	}
	got, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK || !errors.Is(err, io.ErrUnexpectedEOF) || !bytes.HasPrefix(data, got) {
		t.Errorf("got status %d, %d bytes and %v", response.StatusCode, len(got), err)
	}
	if !strings.Contains(s.metrics(), "kofn_s3_aborted_responses_total 1") {
		t.Error("the failure was not counted")
	}
	s.do("GET /bucket/k", nil).fails(503, "ServiceUnavailable").has("ETag", "")
}

func TestALongCopyKeepsItsClientWaiting(t *testing.T) {
	s := start(t)
	data := randomBytes(1, 8<<20)
	s.put("source", data)
	// Any copy is long for this handler. A recorder has no deadlines to miss.
	impatient := s.with(func(c *s3.Config) { c.ClientTimeout = 2 * time.Microsecond })
	impatient.record(impatient.request("PUT /bucket/copy", nil, "X-Amz-Copy-Source", "bucket/source")).
		is(200).holds("?>\n ", " <CopyObjectResult ", strings.Trim(etag(data), `"`))
	sameBytes(t, s.get("copy"), data)
}

func TestNoSecretReachesLogsMetricsOrErrors(t *testing.T) {
	s := start(t)
	const customerKey = "customer-provided-key"
	s.put("k", []byte("data"))
	url, err := awss3.NewPresignClient(s.sdk).PresignGetObject(t.Context(), &awss3.GetObjectInput{Bucket: bucket, Key: new("k")})
	expect.NoError(t, err)
	presigned, err := http.NewRequestWithContext(t.Context(), url.Method, url.URL, nil)
	expect.NoError(t, err)
	presigned.Header = url.SignedHeader
	signed := s.request("PUT /bucket/k", nil, "X-Amz-Server-Side-Encryption-Customer-Key", customerKey)
	_, signature, _ := strings.Cut(signed.Header.Get("Authorization"), "Signature=")

	var shown bytes.Buffer
	for _, r := range []*reply{
		s.send(presigned).is(200),
		s.send(signed).is(501),
		s.as(secretKey, accessKey).do("GET /", nil).is(403), // the two keys, swapped by mistake
	} {
		fmt.Fprintf(&shown, "%v %s", r.header, r.body)
	}
	slog.New(slog.NewTextHandler(&shown, nil)).Info("key", "key", s3.Key{Secret: secretKey})
	expect.Eventually(t, "the last request is logged", func() bool { return strings.Contains(s.seen.logged(), "InvalidAccessKeyId") })
	shown.WriteString(s.seen.logged() + s.metrics())
	for _, secret := range []string{secretKey, customerKey, signature, presigned.URL.Query().Get("X-Amz-Signature")} {
		if strings.Contains(shown.String(), secret) {
			t.Errorf("%q is in:\n%s", secret, &shown)
		}
	}
}
