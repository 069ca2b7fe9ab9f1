package s3_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/minio/minio-go/v7"
	miniocredentials "github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/kofn-io/kofn/pkg/dataplane/s3"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	accessKey   = "writer"
	readOnlyKey = "reader"
	secretKey   = "a/secret+for-tests"
	domain      = "s3.kofn.test"
)

var bucket = new("bucket")

func TestMain(m *testing.M) {
	time.Local = time.FixedZone("far", 9*60*60) // so that a time left in the local zone shows
	os.Exit(m.Run())
}

// server is the S3 front end on a real cluster, and clients for it.
type server struct {
	cluster
	t        testing.TB
	url      string
	handler  http.Handler
	registry *prometheus.Registry
	seen     *witness

	credentials aws.Credentials
	http        *http.Client
	sdk         *awss3.Client
}

// start returns a server on a new cluster that holds one empty bucket.
func start(t testing.TB) *server { return startOn(t, "") }

// startOn keeps the index in a PostgreSQL database, unless its URL is empty.
func startOn(t testing.TB, indexURL string) *server {
	t.Helper()
	s := (&server{cluster: startCluster(t, indexURL), t: t, seen: new(witness)}).with(func(*s3.Config) {})
	s.do("PUT /bucket", nil).is(200)
	return s
}

// with returns another front end for the same cluster.
func (s *server) with(edit func(*s3.Config)) *server { return s.listen(edit, (*httptest.Server).Start) }

func (s *server) withTLS() *server { return s.listen(func(*s3.Config) {}, (*httptest.Server).StartTLS) }

func (s server) listen(edit func(*s3.Config), serve func(*httptest.Server)) *server {
	s.registry = prometheus.NewRegistry()
	config := s3.Config{
		Store: s.Store,
		Keys: func(key string) (s3.Key, bool) {
			return s3.Key{Secret: secretKey, ReadOnly: key == readOnlyKey}, key == accessKey || key == readOnlyKey
		},
		Domains: []string{"kofn.test", domain},
		Logger:  slog.New(slog.NewTextHandler(s.seen, &slog.HandlerOptions{Level: slog.LevelDebug})),
		Metrics: s.registry,
	}
	edit(&config)
	listener := httptest.NewUnstartedServer(nil)
	listener.Config = s3.NewServer(config)
	s.handler = listener.Config.Handler
	listener.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.seen.add(r)
		s.handler.ServeHTTP(w, r)
	})
	serve(listener)
	s.t.Cleanup(listener.Close)
	s.url, s.http = listener.URL, listener.Client()
	return s.as(accessKey, secretKey)
}

// as returns clients that hold other keys. They never retry, so no error is hidden.
func (s server) as(access, secret string) *server {
	s.credentials = aws.Credentials{AccessKeyID: access, SecretAccessKey: secret}
	s.sdk = awss3.New(awss3.Options{
		BaseEndpoint: &s.url,
		Region:       "us-east-1",
		Credentials:  credentials.StaticCredentialsProvider{Value: s.credentials},
		HTTPClient:   s.http,
		Retryer:      aws.NopRetryer{},
		// What config.LoadDefaultConfig sets.
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
	})
	return &s
}

func (s *server) minio() *minio.Client {
	client, err := minio.New(strings.TrimPrefix(s.url, "http://"), &minio.Options{
		Creds: miniocredentials.NewStaticV4(accessKey, secretKey, ""), Transport: s.http.Transport, TrailingHeaders: true, MaxRetries: 1,
	})
	expect.NoError(s.t, err)
	return client
}

func (s *server) put(key string, data []byte) {
	s.t.Helper()
	_, err := s.sdk.PutObject(s.t.Context(), &awss3.PutObjectInput{Bucket: bucket, Key: &key, Body: bytes.NewReader(data)})
	expect.NoError(s.t, err)
}

func (s *server) get(key string) []byte {
	s.t.Helper()
	out, err := s.sdk.GetObject(s.t.Context(), &awss3.GetObjectInput{Bucket: bucket, Key: &key})
	expect.NoError(s.t, err)
	return readAll(s.t, out.Body)
}

func (s *server) metrics() string {
	w := httptest.NewRecorder()
	promhttp.HandlerFor(s.registry, promhttp.HandlerOpts{}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	return w.Body.String()
}

// witness keeps the requests that arrived and the lines that were logged.
type witness struct {
	mu       sync.Mutex
	requests []*http.Request
	log      bytes.Buffer
}

func (w *witness) add(r *http.Request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.requests = append(w.requests, r)
}

func (w *witness) all() []*http.Request {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.requests)
}

func (w *witness) last() *http.Request {
	all := w.all()
	return all[len(all)-1]
}

func (w *witness) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.Write(p)
}

func (w *witness) logged() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.String()
}

func errorCode(err error) string {
	var answer smithy.APIError
	switch {
	case err == nil:
		return ""
	case errors.As(err, &answer):
		return answer.ErrorCode()
	}
	return err.Error()
}

func wantCode(t testing.TB, err error, code string) {
	t.Helper()
	if errorCode(err) != code {
		t.Errorf("got %v, want %s", err, code)
	}
}

func sameBytes(t testing.TB, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("got %d bytes, %.20q, want %d, %.20q", len(got), got, len(want), want)
	}
}

func randomBytes(seed uint64, size int) []byte {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(data)
	return data
}

func rawSum(algorithm checksum.Algorithm, data []byte) []byte {
	h := algorithm.New()
	h.Write(data)
	return h.Sum(nil)
}

func sumOf(algorithm checksum.Algorithm, data []byte) string { return encode(rawSum(algorithm, data)) }

func encode(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

func etag(data []byte) string { return fmt.Sprintf(`"%x"`, rawSum("MD5", data)) }

func readAll(t testing.TB, body io.ReadCloser) []byte {
	t.Helper()
	data, err := io.ReadAll(body)
	expect.NoError(t, err)
	expect.NoError(t, body.Close())
	return data
}
