// Package s3 serves the S3 API over an [object.Store].
//
// It owns everything that S3 clients see: signatures, framing, checksums,
// conditions, XML and status codes. What must always hold:
//
//   - A request is carried out only if its key's grants, or the bucket's owner, allow it. All is private until then.
//   - A body is committed only after each digest that came with it was verified.
//   - A request is carried out as asked or refused. A subresource that it lacks, or a
//     feature such as encryption or object lock, is never ignored.
//   - A response that cannot be finished breaks the connection.
//   - Keys are opaque: paths are never cleaned, so the handler must not be
//     mounted behind an [http.ServeMux].
package s3

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/pace"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv2"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv4"
)

// Key is what an access key of the store's owner stands for. It covers all buckets.
type Key struct {
	Secret string
	// ReadOnly allows only GET and HEAD.
	ReadOnly bool
}

// LogValue keeps the secret out of logs.
func (k Key) LogValue() slog.Value { return slog.GroupValue(slog.Bool("readOnly", k.ReadOnly)) }

// Config configures a handler. Store and Keys are required.
type Config struct {
	Store *object.Store
	// Keys looks up an access key. It is called for each request, so keys can
	// change while the handler runs. One that it does not know may be declared in the index.
	Keys func(accessKey string) (Key, bool)
	// Domains are the host names under which BUCKET.DOMAIN addresses a bucket.
	// Path-style addressing always works.
	Domains []string
	// MaxRequests is how many requests may be in flight. Others get 503 SlowDown
	// at once. A quarter of them is kept for signed requests. The default is 1,024.
	MaxRequests int
	// ClientTimeout is how long a client may take over its request's headers,
	// and over each 128 KiB of a body in either direction, or up to 1 MiB if it has
	// been reading fast. The default is 30s.
	ClientTimeout time.Duration
	// Logger defaults to [slog.Default].
	Logger *slog.Logger
	// Metrics is where the handler registers its metrics, if not nil.
	Metrics prometheus.Registerer
}

type handler struct {
	store          *object.Store
	keys           func(string) (Key, bool)
	domains        []string
	clientTimeout  time.Duration
	log            *slog.Logger
	metrics        *metrics
	requests       *semaphore.Weighted // in flight
	strangers      *semaphore.Weighted // those of them that have no signature
	spools         *semaphore.Weighted // bytes of the files of forms
	documents      *semaphore.Weighted // bytes of XML that requests hold
	responses      *semaphore.Weighted // bytes of XML that wait for clients
	scratchWarning *rate.Sometimes
	rules          *cache[rules]  // by bucket
	callers        *cache[caller] // by access key
}

// NewHandler returns the S3 API as a handler for the root of a server.
func NewHandler(config Config) http.Handler {
	inFlight := int64(cmp.Or(config.MaxRequests, defaultMaxRequests))
	h := &handler{
		store:          config.Store,
		keys:           config.Keys,
		clientTimeout:  cmp.Or(config.ClientTimeout, defaultClientTimeout),
		log:            cmp.Or(config.Logger, slog.Default()),
		metrics:        newMetrics(config.Metrics),
		requests:       semaphore.NewWeighted(inFlight),
		strangers:      semaphore.NewWeighted(inFlight - inFlight/4),
		spools:         semaphore.NewWeighted(spoolBudget),
		documents:      semaphore.NewWeighted(documentBudget),
		responses:      semaphore.NewWeighted(responseBudget),
		scratchWarning: &rate.Sometimes{Interval: time.Minute},
	}
	h.rules, h.callers = newCache(h.loadRules), newCache(h.loadCaller)
	for _, domain := range config.Domains {
		if domain = hostname(strings.TrimPrefix(domain, ".")); domain != "" {
			h.domains = append(h.domains, domain)
		}
	}
	return h
}

// NewServer returns a server for [NewHandler] with the limits that a handler
// cannot set itself: on headers, idle connections and what a socket holds. Like S3,
// it speaks only HTTP/1.1.
func NewServer(config Config) *http.Server {
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	return &http.Server{
		Handler:           NewHandler(config),
		Protocols:         &protocols,
		ReadHeaderTimeout: cmp.Or(config.ClientTimeout, defaultClientTimeout),
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    2 * maxHeaderSize, // with room for the URL, and to refuse in XML
		ConnContext:       pace.WithSocket,
		// What net/http logs is mostly clients' failed handshakes, but also panics.
		ErrorLog: slog.NewLogLogger(cmp.Or(config.Logger, slog.Default()).Handler(), slog.LevelWarn),
	}
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// net/http sends no 100 Continue for an empty body, and botocore then
	// misreads the next response on that connection.
	if r.ContentLength == 0 && r.ProtoAtLeast(1, 1) && strings.EqualFold(r.Header.Get("Expect"), "100-continue") {
		w.WriteHeader(http.StatusContinue)
	}
	c := &call{
		handler:     h,
		r:           r,
		w:           w,
		conn:        pace.New(w, r, h.clientTimeout),
		id:          rand.Text()[:16],
		operation:   "Unknown",
		releasePage: func() {},
		caller:      new(caller),
		known:       map[string]known{},
	}
	w.Header().Set("X-Amz-Request-Id", c.id)
	defer c.finish(time.Now())

	if err := c.serve(r.Context()); err != nil {
		if c.operation == "PutObject" || c.operation == "PostObject" || c.operation == "UploadPart" {
			c.store.CountFailedWrite(c.bucket, r.Header.Get(storageClassHeader), err)
		}
		c.fail(err)
	}
}

var errBusy = apierr.SlowDown.New("This gateway has too many requests in flight. Retry after a pause.")

// serve takes a request through each gate to its operation.
func (c *call) serve(ctx context.Context) error {
	if err := c.parse(); err != nil {
		return err
	}
	route, unrouted := c.route()
	if c.r.Method == http.MethodOptions {
		c.operation = "Preflight"
	} else if route != nil {
		c.operation = route.name
	}
	if !c.requests.TryAcquire(1) {
		return errBusy
	}
	defer c.requests.Release(1)
	c.metrics.inFlight.Inc()
	defer c.metrics.inFlight.Dec()
	if !sigv4.Present(c.r.Header, c.query) && !sigv2.Present(c.r.Header, c.query) || c.r.Method == http.MethodOptions {
		if !c.strangers.TryAcquire(1) {
			return errBusy
		}
		defer c.strangers.Release(1)
	}
	if c.r.Method == http.MethodOptions {
		return c.preflight(ctx)
	}
	if err := c.identify(ctx); err != nil {
		c.countFailedRead(err)
		return err
	}
	if unrouted != nil {
		return unrouted
	}
	if err := cmp.Or(refuseUnsupported(c.header), c.checkTarget(route)); err != nil {
		return err
	}
	if route.action != itself {
		t := c.target()
		if route.action.scope == thePrefix {
			t.key = c.query.Get("prefix")
		}
		if err := c.authorize(ctx, route.action, t); err != nil {
			return err
		}
	}
	return route.serve(c, ctx)
}

// identify finds the request's origin and its caller. A page that CORS allows can thus read why its request was refused.
func (c *call) identify(ctx context.Context) error {
	if c.r.Header.Get("Origin") != "" {
		if err := c.allowOrigin(ctx); err != nil && !errors.Is(err, apierr.AccessForbidden) {
			return err
		}
	}
	err := c.authenticate(ctx)
	c.dropInventedHeaders()
	return err
}

// finish accounts for a request. It logs neither the query nor any header, since
// a presigned URL is a credential.
func (c *call) finish(start time.Time) {
	c.documents.Release(c.documentBytes)
	c.releasePage()
	elapsed := time.Since(start)
	c.metrics.observe(c.operation, c.status, elapsed)

	level := slog.LevelDebug
	if c.fault {
		level = slog.LevelError
	}
	c.log.LogAttrs(c.r.Context(), level, "S3 request",
		slog.String("id", c.id), slog.String("operation", c.operation),
		slog.String("bucket", c.bucket), slog.String("key", c.key),
		slog.Int("status", c.status), slog.Duration("elapsed", elapsed), slog.Any("error", c.err))

	if c.status >= http.StatusBadRequest {
		c.conn.Linger()
	}
	c.conn.Finish()
}
