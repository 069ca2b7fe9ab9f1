package s3

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/byterange"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/precondition"
)

// responseOverrides maps each response-* parameter to the header that it sets.
var responseOverrides = func() map[string]string {
	overrides := map[string]string{}
	for _, name := range contentHeaders {
		overrides["response-"+strings.ToLower(name)] = name
	}
	return overrides
}()

// selection is the bytes of an object that a request asks for.
type selection struct {
	byterange.Range
	partial bool // whether the answer is 206
	part    int  // counted from 1, if a part of a multipart object was asked for
}

// getObject serves GET and HEAD, which must agree on all but the body.
func (c *call) getObject(ctx context.Context) error {
	for parameter := range responseOverrides {
		if !httpguts.ValidHeaderFieldValue(c.query.Get(parameter)) {
			return apierr.InvalidArgument.New("The value of %s is not valid in a header.", parameter)
		}
		if c.query.Has(parameter) && c.caller.anonymous() { // Or anyone could have a public file served as a page.
			return apierr.InvalidRequest.New("Only a signed request may have %s.", parameter)
		}
	}
	t := c.target()
	if c.caller.anonymous() { // No signature says what the client means by a +.
		t.key = c.spacedKey()
		t = c.resolvePlus(ctx, t, c.key)
	}
	obj, err := c.open(ctx, getObject, t)
	if err != nil {
		return c.explainMarker(err)
	}
	defer obj.Close()
	if proceed, err := c.checkRead(obj.Info); !proceed {
		return err
	}
	selected, err := c.selectBytes(obj.Info)
	if err != nil {
		return err
	}
	sum, parts, err := c.selectChecksum(ctx, obj, selected)
	if err != nil {
		return err
	}
	// The status waits for the first stripe, so that most failures get a proper error.
	var body io.ReadCloser
	if c.r.Method == http.MethodGet && selected.Length > 0 {
		if body, err = obj.Read(ctx, selected.Offset, selected.Length); err != nil {
			return err
		}
		defer func() { _ = body.Close() }()
	}

	c.describe(obj.Info, selected)
	c.setChecksum(sum, parts)
	status := http.StatusOK
	if selected.partial {
		status = http.StatusPartialContent
	}
	_ = c.respond(status)
	if body != nil {
		c.stream(ctx, body, selected.Length)
	}
	return nil
}

// stream sends the body. If it cannot send all of it, it breaks the connection:
// the status has gone out, and that is the only way left to say so.
func (c *call) stream(ctx context.Context, body io.Reader, length int64) {
	sent, err := io.Copy(c.conn, body)
	c.metrics.sent.Add(float64(sent))
	if err == nil && sent == length {
		return
	}
	c.err = fmt.Errorf("response cut off after %d of %d bytes: %w", sent, length, cmp.Or(err, io.ErrUnexpectedEOF))
	// A failed write cancels ctx, so only the store's failures are left.
	if c.fault = ctx.Err() == nil; c.fault {
		c.metrics.aborted.Inc()
	}
	panic(http.ErrAbortHandler)
}

// checkRead applies the conditional headers, and answers 304 itself.
func (c *call) checkRead(info object.Info) (proceed bool, err error) {
	switch precondition.Evaluate(c.header, "", info.ETag, info.Modified) {
	case precondition.Failed:
		return false, errPrecondition
	case precondition.NotModified:
		c.setValidators(info)
		c.setVersion(versionHeader, c.bucket, info)
		for _, name := range []string{"Cache-Control", "Expires"} {
			if value, ok := info.Headers[name]; ok {
				c.w.Header().Set(name, value)
			}
		}
		return false, c.respond(http.StatusNotModified)
	default:
		return true, nil
	}
}

func (c *call) selectBytes(info object.Info) (selection, error) {
	header := c.header.Get("Range")
	if c.part > 0 {
		if header != "" {
			return selection{}, apierr.InvalidRequest.New("A request may have Range or partNumber, but not both.")
		}
		return c.selectPart(info)
	}
	if !precondition.RangeApplies(c.header, info.ETag, info.Modified) {
		header = ""
	}
	r, partial, err := byterange.Parse(header, info.Size)
	if err != nil {
		c.w.Header().Set("Content-Range", fmt.Sprintf("bytes */%d", info.Size))
	}
	return selection{Range: r, partial: partial}, err
}

// selectPart counts parts from 1 without gaps, whatever their numbers were in
// the upload, as clients that download by part expect. A plain object is one part.
func (c *call) selectPart(info object.Info) (selection, error) {
	if count := max(len(info.Parts), 1); c.part > count {
		return selection{}, apierr.InvalidPartNumber.New("The object's last part is number %d.", count)
	}
	s := selection{Range: byterange.Range{Length: info.Size}}
	if len(info.Parts) > 0 {
		for _, part := range info.Parts[:c.part-1] {
			s.Offset += part.Size
		}
		s.Length, s.part = info.Parts[c.part-1].Size, c.part
	}
	s.partial = s.Length > 0 // Content-Range cannot describe no bytes
	return s, nil
}

// selectChecksum returns the checksum of exactly the selected bytes, if it was
// asked for and there is one, and the number of parts that it is made of.
func (c *call) selectChecksum(ctx context.Context, obj *object.Object, selected selection) (object.Checksum, int, error) {
	info := obj.Info
	switch {
	case !strings.EqualFold(c.header.Get("X-Amz-Checksum-Mode"), "ENABLED"):
		return object.Checksum{}, 0, nil
	case selected.part > 0 && info.Checksum.Type == checksum.Composite:
		parts, err := obj.SomeParts(ctx, selected.part-1, 1)
		if err != nil {
			return object.Checksum{}, 0, err
		}
		sum := parts[0].Checksum
		sum.Type = checksum.Composite
		return sum, 0, nil
	case selected.Length == info.Size:
		return info.Checksum, len(info.Parts), nil
	}
	return object.Checksum{}, 0, nil
}

// describe sets the headers of a successful GET or HEAD.
func (c *call) describe(info object.Info, selected selection) {
	h := c.w.Header()
	h.Set("Content-Type", "binary/octet-stream")
	for name, value := range info.Headers {
		h[name] = []string{value}
	}
	for parameter, name := range responseOverrides {
		if value := c.query.Get(parameter); value != "" {
			h.Set(name, value)
		}
	}
	c.setValidators(info)
	h.Set("Accept-Ranges", "bytes")
	h.Set("Content-Length", strconv.FormatInt(selected.Length, 10))
	h.Set(storageClassHeader, info.StorageClass)
	if selected.partial {
		h.Set("Content-Range", selected.ContentRange(info.Size))
	}
	if selected.part > 0 {
		h.Set("X-Amz-Mp-Parts-Count", strconv.Itoa(len(info.Parts)))
	}
	c.setVersion(versionHeader, c.bucket, info)
	if !c.query.Has("versionId") {
		c.setExpiration(info)
	}
	c.confine()
	if len(info.Tags) > 0 && c.may(getTags, target{c.bucket, info.Key, c.query.Get("versionId")}) {
		h.Set("X-Amz-Tagging-Count", strconv.Itoa(len(info.Tags)))
	}
}

// confine keeps a page from acting as one of another bucket. In path style all buckets share an origin, so
// the page is given one of its own. Media and PDFs are left alone: they run no script there, and some would not show.
func (c *call) confine() {
	if c.hostBucket() != "" {
		return
	}
	h := c.w.Header()
	h.Set("X-Content-Type-Options", "nosniff")
	kind, _, err := mime.ParseMediaType(h.Get("Content-Type"))
	family, _, _ := strings.Cut(kind, "/")
	inert := kind == "application/pdf" || (family == "image" || family == "audio" || family == "video") && !strings.Contains(kind, "xml")
	if err != nil || !inert || strings.Contains(h.Get("Content-Type"), ",") { // Of a list, a browser takes the last.
		h.Set("Content-Security-Policy", "sandbox allow-scripts allow-forms allow-popups allow-modals allow-downloads")
	}
}

func (c *call) setValidators(info object.Info) {
	c.setETag(info.ETag)
	c.w.Header().Set("Last-Modified", info.Modified.UTC().Format(http.TimeFormat))
}
