package s3

import (
	"context"
	"net/http"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/payload"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/precondition"
)

func (c *call) putObject(ctx context.Context) error {
	attributes, err := newAttributes(c.header)
	if err != nil {
		return err
	}
	condition, err := writeCondition(c.header)
	if err != nil {
		return err
	}
	body, err := c.openData(checksum.Default)
	if err != nil {
		return err
	}
	if _, err := c.put(ctx, object.PutRequest{Attributes: attributes, Condition: condition}, body); err != nil {
		return err
	}
	return c.respond(http.StatusOK)
}

// put stores the body of a PUT or a form, and sets the headers of the answer.
func (c *call) put(ctx context.Context, r object.PutRequest, body *payload.Body) (object.Info, error) {
	if err := c.admitWrite(ctx, r.Attributes, body.Size); err != nil {
		return object.Info{}, err
	}
	r.Bucket, r.Key, r.StorageClass, r.Body = c.bucket, c.key, c.header.Get(storageClassHeader), verified(body, checksum.FullObject)
	info, err := c.store.Put(ctx, r)
	if err == nil {
		c.metrics.received.Add(float64(info.Size))
		c.setETag(info.ETag)
		c.setChecksum(info.Checksum, 0)
		c.announce(info)
	}
	return info, err
}

// openData opens the body of an object or a part.
func (c *call) openData(fallback checksum.Algorithm) (*payload.Body, error) {
	body, err := payload.Open(c.conn, c.r.ContentLength, c.header, c.signed, fallback)
	switch {
	case err != nil:
		return nil, err
	case body.Size < 0:
		return nil, apierr.MissingContentLength.New("An upload must state its length.")
	case body.Size > maxPutSize:
		return nil, apierr.EntityTooLarge.New("One request may upload at most 5 GiB. Upload larger objects in parts.")
	}
	return body, nil
}

// verified hands a body to the store, which commits it only if it verifies. The
// checksum of a part has no type.
func verified(body *payload.Body, checksumType string) object.Body {
	return object.Body{Reader: body, Size: body.Size, Verify: func(md5 []byte) (object.Checksum, error) {
		sum, err := body.Verify(md5)
		return object.Checksum{Algorithm: string(body.Algorithm), Type: checksumType, Value: sum}, err
	}}
}

// writeCondition reads If-Match and If-None-Match for a write or a delete. The
// store checks the result in the same transaction as the change.
func writeCondition(header http.Header) (object.Condition, error) {
	match, noneMatch := precondition.List(header, "If-Match"), precondition.List(header, "If-None-Match")
	switch {
	case header.Get("If-Unmodified-Since") != "":
		return nil, apierr.NotImplemented.New("kofn does not implement If-Unmodified-Since on writes. Use If-Match.")
	case noneMatch != "" && noneMatch != "*" && noneMatch != `"*"`:
		return nil, apierr.NotImplemented.New("On a write, If-None-Match can only be *.")
	case noneMatch != "" && match != "":
		return nil, apierr.NotImplemented.New("A write may have If-Match or If-None-Match, but not both.")
	case noneMatch != "":
		return ifAbsent, nil
	}
	return ifMatch(match), nil
}

func ifAbsent(current *object.Info) error {
	if current != nil {
		return errPrecondition
	}
	return nil
}

// ifMatch returns no condition for the empty list.
func ifMatch(etags string) object.Condition {
	if etags == "" {
		return nil
	}
	return func(current *object.Info) error {
		if current == nil {
			return errNoKey
		}
		if !precondition.Matches(etags, current.ETag) {
			return errPrecondition
		}
		return nil
	}
}
