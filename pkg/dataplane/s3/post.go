package s3

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/form"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/payload"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv2"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv4"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// postObject takes a browser's form, whose fields stand for a PUT's signature, key and headers.
func (c *call) postObject(ctx context.Context) error {
	if !c.caller.anonymous() {
		return apierr.InvalidArgument.New("A form is signed in its fields, and not in the request's headers or query.")
	}
	f, err := form.Read(c.r.Header.Get("Content-Type"), c.conn)
	if err != nil {
		return err
	}
	if err := c.takeFields(f); err != nil {
		return err
	}
	least, most, err := c.authenticateForm(ctx, f)
	if err != nil {
		return err
	}
	if err := c.authorize(ctx, putObject, target{bucket: c.bucket, key: c.key}); err != nil {
		return err
	}
	attributes, err := formAttributes(c.header, f)
	if err == nil {
		err = c.admitWrite(ctx, attributes, 0)
	}
	if err != nil {
		return err
	}

	var spool scratch.Queue
	defer spool.Close()
	var spooled int64
	defer func() { c.spools.Release(spooled) }()
	room := min(most, maxPutSize)
	file, size, err := measure(f.File, &spool, room, func(more int64) bool {
		ok := c.spools.TryAcquire(more)
		if ok {
			spooled += more
		}
		return ok
	})
	switch {
	case err != nil:
		return err
	case size > room:
		return apierr.EntityTooLarge.New("The file may take at most %d bytes.", room)
	case size < least:
		return apierr.EntityTooSmall.New("The form's policy wants a file of at least %d bytes.", least)
	}
	_, _ = io.CopyN(io.Discard, c.conn, form.MaxFields) // With the body read to its end, the connection can be used again.

	body, err := payload.Open(file, size, c.header, c.signed, checksum.Default)
	if err != nil {
		return err
	}
	info, err := c.put(ctx, object.PutRequest{Attributes: attributes}, body)
	if err != nil {
		return err
	}
	return c.answerForm(f, info)
}

func (c *call) takeFields(f *form.Form) error {
	c.key, c.header = f.Fields["key"], http.Header{}
	if c.key == "" {
		return apierr.InvalidArgument.New("The form must have a field named key, before its file.")
	}
	for name, value := range f.Fields {
		if name == "acl" {
			name = aclHeader
		} else if !strings.HasPrefix(name, "x-amz-") && name != "content-md5" && !slices.Contains(contentHeaders, http.CanonicalHeaderKey(name)) {
			continue
		}
		if !validHeader(name, value) || len(c.header.Values(name)) > 0 {
			return apierr.InvalidArgument.New("The field %q is not valid as a header, or says the same as another.", name)
		}
		c.header.Set(name, value)
	}
	if err := checkKey(c.key); err != nil {
		return err
	}
	return refuseUnsupported(c.header)
}

// authenticateForm returns the sizes that the form's policy allows. One with no signature stays anonymous.
func (c *call) authenticateForm(ctx context.Context, f *form.Form) (least, most int64, err error) {
	fields := f.Fields
	version2, version4 := fields["awsaccesskeyid"]+fields["signature"] != "", fields["x-amz-credential"]+fields["x-amz-signature"] != ""
	switch {
	case !version2 && !version4 && fields["policy"] == "":
		return 0, maxPutSize, nil
	case version2 == version4, fields["policy"] == "", version2 && (fields["awsaccesskeyid"] == "" || fields["signature"] == ""):
		return 0, 0, apierr.InvalidArgument.New("A signed form needs a policy, and either x-amz-credential with x-amz-signature, or AWSAccessKeyId with signature.")
	}
	if err := c.verify(ctx, func(secretOf func(string) (string, bool)) error {
		if version4 {
			return sigv4.VerifyForm(fields, secretOf)
		}
		return sigv2.VerifyForm(fields, secretOf)
	}); err != nil {
		return 0, 0, err
	}
	policy, err := form.ParsePolicy(fields["policy"])
	if err != nil {
		return 0, 0, err
	}
	return policy.MinSize, policy.MaxSize, policy.Check(f, c.bucket, time.Now())
}

func formAttributes(header http.Header, f *form.Form) (object.Attributes, error) {
	attributes, err := newAttributes(header)
	if text := f.Fields["tagging"]; text != "" && err == nil {
		attributes.Tags, err = parseTagging([]byte(text), maxTags)
	}
	return attributes, err
}

// measure reads a file to its end, or to just past a limit, since a write must know its size. All but a small one goes to the spool.
func measure(file io.Reader, spool *scratch.Queue, limit int64, reserve func(bytes int64) bool) (again io.Reader, size int64, err error) {
	buffer := make([]byte, min(limit+1, smallResponse))
	for {
		n, err := io.ReadFull(file, buffer)
		size += int64(n)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || size > limit {
			return io.MultiReader(spool, bytes.NewReader(buffer[:n])), size, nil
		}
		if err == nil && !reserve(int64(n)) {
			err = apierr.SlowDown.New("This gateway holds too many forms. Retry after a pause.")
		}
		if err == nil {
			err = spool.Push(buffer)
		}
		if err != nil {
			return nil, 0, err
		}
	}
}

func (c *call) answerForm(f *form.Form, info object.Info) error {
	location := c.location()
	c.w.Header().Set("Location", location)
	for _, field := range []string{"success_action_redirect", "redirect"} {
		if to, err := url.Parse(f.Fields[field]); err == nil && to.Host != "" && (to.Scheme == "http" || to.Scheme == "https") {
			outcome := "bucket=" + url.QueryEscape(c.bucket) + "&key=" + url.QueryEscape(c.key) + "&etag=" + url.QueryEscape(quote(info.ETag))
			to.RawQuery = strings.TrimPrefix(to.RawQuery+"&"+outcome, "&")
			c.w.Header().Set("Location", to.String())
			return c.respond(http.StatusSeeOther)
		}
	}
	switch f.Fields["success_action_status"] {
	case "200":
		return c.respond(http.StatusOK)
	case "201":
		return c.sendStatus(http.StatusCreated, wire.PostResponse{Location: location, Bucket: c.bucket, Key: c.key, ETag: quote(info.ETag)})
	}
	return c.respond(http.StatusNoContent)
}
