package s3

import (
	"crypto/md5"
	"io"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/payload"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// readDocument reads, verifies and decodes the request's XML.
func (c *call) readDocument(doc wire.Document) error {
	data, err := c.readSmallBody()
	if err != nil {
		return err
	}
	return wire.Unmarshal(data, doc)
}

func (c *call) readSmallBody() ([]byte, error) {
	tooLarge := apierr.MaxMessageLengthExceeded.New("The XML document is larger than %d bytes.", maxDocumentSize)
	body, err := payload.Open(c.conn, c.r.ContentLength, c.header, c.signed, checksum.Default)
	if err != nil {
		return nil, err
	}
	size := body.Size
	if size > maxDocumentSize {
		return nil, tooLarge
	} else if size < 0 {
		size = maxDocumentSize
	}
	if !c.documents.TryAcquire(size) {
		return nil, apierr.SlowDown.New("This gateway holds too many XML documents. Retry after a pause.")
	}
	c.documentBytes += size

	data, err := io.ReadAll(io.LimitReader(body, maxDocumentSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxDocumentSize {
		return nil, tooLarge
	}
	digest := md5.Sum(data)
	if _, err := body.Verify(digest[:]); err != nil {
		return nil, err
	}
	return data, nil
}
