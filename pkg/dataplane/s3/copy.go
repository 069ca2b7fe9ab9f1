package s3

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/byterange"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

func (c *call) copyObject(ctx context.Context) error {
	if c.header.Get(copySourceHeader+"-Range") != "" {
		return apierr.InvalidArgument.New("Only UploadPartCopy takes x-amz-copy-source-range.")
	}
	algorithm, err := checksum.Parse(c.header.Get(algorithmHeader))
	if err != nil {
		return err
	}
	request := object.PutRequest{Bucket: c.bucket, Key: c.key, StorageClass: c.header.Get(storageClassHeader)}
	if request.Condition, err = writeCondition(c.header); err != nil {
		return err
	}
	source, from, err := c.openSource(ctx)
	if err != nil {
		return err
	}
	defer source.Close()
	edit, changes, err := directives(c.header)
	if err != nil {
		return err
	}
	request.Attributes = source.Attributes
	if edit(&request.Attributes); len(source.Tags) > 0 && c.header.Get(taggingDirective) != replace {
		if err := c.authorize(ctx, getTags, from); err != nil {
			return sourceError{err, from}
		}
	}
	inPlace := from == target{bucket: c.bucket, key: c.key}
	if inPlace && !changes && request.StorageClass == "" && algorithm == "" {
		return apierr.InvalidRequest.New("A copy of an object onto itself must change its metadata, storage class or checksum algorithm.")
	}
	if err := c.admitAttributes(ctx, request.Attributes); err != nil {
		return err
	}
	info, err := object.Info{}, object.ErrMustCopy
	if inPlace && (algorithm == "" || string(algorithm) == source.Checksum.Algorithm && source.Checksum.Type == checksum.FullObject) {
		info, err = source.Restate(ctx, request.StorageClass, request.Condition, edit)
	}
	if errors.Is(err, object.ErrMustCopy) {
		sum := object.Checksum{Algorithm: cmp.Or(string(algorithm), source.Checksum.Algorithm, string(checksum.Default)), Type: checksum.FullObject}
		err = c.transfer(ctx, source, byterange.Range{Length: source.Size}, sum, func(body object.Body) (err error) {
			request.Body = body
			info, err = c.store.Put(ctx, request)
			return err
		})
	}
	if err != nil {
		return err
	}
	c.announce(info)
	return c.send(wire.CopyObjectResult{
		LastModified: wire.Time(info.Modified), ETag: quote(info.ETag), Checksums: checksumElements(info.Checksum, len(info.Parts)),
	})
}

func (c *call) copyPart(ctx context.Context) error {
	upload, err := c.upload(ctx)
	if err != nil {
		return err
	}
	source, _, err := c.openSource(ctx)
	if err != nil {
		return err
	}
	defer source.Close()
	span, err := byterange.ParseCopy(c.header.Get(copySourceHeader+"-Range"), source.Size)
	if err != nil {
		return err
	}

	var part object.Part
	err = c.transfer(ctx, source, span, object.Checksum{Algorithm: string(partAlgorithm(upload))},
		func(body object.Body) (err error) {
			part, err = c.store.PutPart(ctx, c.bucket, c.key, upload.ID, c.part, body)
			return err
		})
	if err != nil {
		return err
	}
	return c.send(wire.CopyPartResult{
		LastModified: wire.Time(part.Modified), ETag: quote(part.ETag), Checksums: partChecksum(upload, part),
	})
}

// transfer streams a span of source into write, computing a checksum like sum.
func (c *call) transfer(ctx context.Context, source *object.Object, span byterange.Range, sum object.Checksum, write func(object.Body) error) error {
	if span.Length > maxPutSize {
		return apierr.InvalidRequest.New("One request may copy at most 5 GiB. Copy larger objects in parts.")
	}
	more := records.Usage{Bytes: span.Length}
	if c.part == 0 {
		more.Objects = 1
	}
	if err := c.admitUsage(ctx, more); err != nil {
		return err
	}
	var data io.ReadCloser = http.NoBody
	if span.Length > 0 {
		var err error
		if data, err = source.Source(ctx, span.Offset, span.Length); err != nil {
			return err
		}
	}
	defer func() { _ = data.Close() }()
	hash := checksum.Algorithm(sum.Algorithm).New()
	return c.keepAlive(ctx, func() error {
		return write(object.Body{Reader: io.TeeReader(data, hash), Size: span.Length, Verify: func([]byte) (object.Checksum, error) {
			sum.Value = hash.Sum(nil)
			return sum, nil
		}})
	})
}

const metadataDirective, taggingDirective, replace = "x-amz-metadata-directive", "x-amz-tagging-directive", "REPLACE"

// directives returns what turns the source's attributes into the copy's, and whether that replaces any. An ACL is never copied.
func directives(header http.Header) (edit func(*object.Attributes), changes bool, err error) {
	for _, name := range []string{metadataDirective, taggingDirective} {
		if value := header.Get(name); value != "" && value != "COPY" && value != replace {
			return nil, false, apierr.InvalidArgument.New("%s must be COPY or REPLACE.", name)
		}
	}
	newHeaders, newTags := header.Get(metadataDirective) == replace, header.Get(taggingDirective) == replace
	var headers, tags map[string]string
	if newHeaders {
		headers, err = storedHeaders(header)
	}
	if newTags && err == nil {
		tags, err = headerTags(header)
	}
	return func(a *object.Attributes) {
		if a.Public = asksPublic(header); newHeaders {
			a.Headers = headers
		}
		if newTags {
			a.Tags = tags
		}
	}, newHeaders || newTags, err
}
