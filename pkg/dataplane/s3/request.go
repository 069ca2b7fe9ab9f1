package s3

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/http/httpguts"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/pace"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv4"
)

// call is one request and its response. Operations are its methods.
type call struct {
	*handler
	r    *http.Request
	w    http.ResponseWriter
	conn *pace.Conn // both bodies go through it
	id   string

	bucket, key   string
	part          int // partNumber, or 0
	query         url.Values
	header        http.Header // r's, with those that a presigned URL moved to its query
	headerCloned  bool
	signed        sigv4.Signed
	caller        *caller
	callerRenewed bool
	known         map[string]known // by bucket
	operation     string
	documentBytes int64  // held of handler.documents
	releasePage   func() // gives back the memory that a listing reserved

	status    int   // 0 until the response's header is written
	keptAlive bool  // the status and the XML declaration went out ahead of the outcome
	err       error // why the request failed
	fault     bool  // whether that was the store's fault
}

// parse finds the bucket, the key and the query.
func (c *call) parse() error {
	size := 0
	for name, values := range c.r.Header {
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	if size > maxHeaderSize {
		return apierr.RequestHeaderSectionTooLarge.New("The headers are larger than %d bytes.", maxHeaderSize)
	}

	c.header = c.r.Header
	c.bucket, c.key = c.split(c.r.URL.Path)
	var err error
	if c.query, err = parseQuery(c.r.URL.RawQuery); err != nil {
		return apierr.InvalidURI.New("The query is not percent-encoded correctly.")
	}
	// A signature does not fix the order of repeated parameters.
	for name, values := range c.query {
		if len(values) > 1 && isMeaningful(name) {
			return apierr.InvalidArgument.New("The query parameter %q is given more than once.", name)
		}
	}
	return c.hoistHeaders()
}

// parseQuery takes a semicolon for data, as S3 does. net/url would refuse it.
func parseQuery(text string) (url.Values, error) {
	return url.ParseQuery(strings.ReplaceAll(text, ";", "%3B"))
}

// options are the query parameters that some operation uses, beside subresources and headers.
var options = strings.Fields(`AWSAccessKeyId Expires Signature content-md5 content-type continuation-token delimiter encoding-type fetch-owner key-marker
	list-type marker max-buckets max-keys max-parts max-uploads part-number-marker prefix start-after upload-id-marker version-id-marker versionId`)

func isMeaningful(name string) bool {
	return isSubresource(name) || slices.Contains(options, name) || responseOverrides[name] != "" || strings.HasPrefix(strings.ToLower(name), "x-amz-")
}

func (c *call) reads() bool { return c.r.Method == http.MethodGet || c.r.Method == http.MethodHead }

func (c *call) split(path string) (bucket, key string) {
	path = strings.TrimPrefix(path, "/")
	if bucket = c.hostBucket(); bucket != "" {
		return bucket, path
	}
	bucket, key, _ = strings.Cut(path, "/")
	return bucket, key
}

// sentPath returns the path as the client spelt it.
func (c *call) sentPath() string {
	if path, _, _ := strings.Cut(c.r.RequestURI, "?"); strings.HasPrefix(path, "/") {
		return path
	}
	return c.r.URL.EscapedPath()
}

// spacedKey returns the key with each + of the path as a space, which is how S3 reads it.
func (c *call) spacedKey() string {
	path, _ := url.QueryUnescape(c.sentPath()) // net/http has checked its escapes.
	_, key := c.split(path)
	return key
}

// location returns the URL of the request's key.
func (c *call) location() string {
	u := url.URL{Scheme: "http", Host: c.r.Host, Path: "/" + c.key}
	if c.r.TLS != nil {
		u.Scheme = "https"
	}
	if c.hostBucket() == "" {
		u.Path = "/" + c.bucket + u.Path
	}
	u.RawPath = sigv4.EscapePath(u.Path)
	return u.String()
}

// hostBucket returns the bucket of a virtual-hosted request, or "". Of nested
// domains the longest wins.
func (c *call) hostBucket() string {
	host := hostname(c.r.Host)
	bucket := ""
	for _, domain := range c.domains {
		if host == domain {
			return ""
		}
		if name, ok := strings.CutSuffix(host, "."+domain); ok && (bucket == "" || len(name) < len(bucket)) {
			bucket = name
		}
	}
	return bucket
}

func hostname(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		address = host
	}
	return strings.ToLower(strings.TrimSuffix(address, "."))
}

// hoistHeaders restores the x-amz-* headers that a presigner put in the query.
func (c *call) hoistHeaders() error {
	for name := range c.query {
		lower, value := strings.ToLower(name), c.query.Get(name)
		// Some SDKs presign a PUT with the CRC32 of the empty body that they hold
		// at the time. It says nothing about the body that will be sent.
		if !strings.HasPrefix(lower, "x-amz-") || lower == checksum.CRC32.Header() && value == "AAAAAA==" {
			continue
		}
		if !validHeader(name, value) {
			return apierr.InvalidArgument.New("The query parameter %q is not valid as a header.", name)
		}
		c.editHeader().Set(name, value)
	}
	return nil
}

func validHeader(name, value string) bool {
	return httpguts.ValidHeaderFieldName(name) && httpguts.ValidHeaderFieldValue(value)
}

// editHeader returns the headers for a change. It leaves the request's own as they were signed.
func (c *call) editHeader() http.Header {
	if !c.headerCloned {
		c.header, c.headerCloned = c.header.Clone(), true
	}
	return c.header
}

// checkTarget refuses a bucket, owner, part, version or key that cannot exist.
func (c *call) checkTarget(route *route) error {
	if route.level != onService && !validBucketName(c.bucket) {
		if route.name != "CreateBucket" {
			return errNoBucket
		}
		return apierr.InvalidBucketName.New("A bucket's name is 3 to 63 lower-case letters, digits, dots and hyphens. " +
			"It starts and ends with a letter or a digit, as does each part between dots, and is not an IP address.")
	}
	for _, name := range []string{"x-amz-expected-bucket-owner", "x-amz-source-expected-bucket-owner"} {
		if expected := c.header.Get(name); expected != "" && expected != owner.ID {
			return apierr.AccessDenied.New("Every bucket's owner is %s, which is not what %s expects.", owner.ID, name)
		}
	}
	if c.query.Has("partNumber") {
		var err error
		if c.part, err = strconv.Atoi(c.query.Get("partNumber")); err != nil || c.part < 1 || c.part > maxParts {
			return apierr.InvalidArgument.New("partNumber must be a whole number from 1 to %d.", maxParts)
		}
	}
	if c.query.Has("versionId") && route.level == onObject {
		if route.action != itself && route.action.onVersion == "" {
			return apierr.InvalidArgument.New("%s takes no versionId.", route.name)
		}
		if err := checkVersion(c.query.Get("versionId")); err != nil {
			return err
		}
	}
	return checkKey(c.key)
}

func validBucketName(name string) bool {
	if len(name) < 3 || len(name) > 63 || net.ParseIP(name) != nil {
		return false
	}
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || strings.Trim(label, "-") != label || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
			return false
		}
	}
	return true
}

func checkKey(key string) error {
	if len(key) > maxKeySize {
		return apierr.KeyTooLong.New("The key is %d bytes long, and may be at most %d.", len(key), maxKeySize)
	}
	if !utf8.ValidString(key) {
		return apierr.InvalidURI.New("The key is not valid UTF-8.")
	}
	return nil
}

// count reads a whole number that is capped at limit, as page sizes and markers are.
func count(name, text string, fallback, limit int) (int, error) {
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, apierr.InvalidArgument.New("%s must be a whole number from 0 to 2147483647.", name)
	}
	return min(int(n), limit), nil
}
