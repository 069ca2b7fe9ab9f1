package s3

import (
	"cmp"
	"context"
	"net/http"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/checksum"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

func (c *call) createUpload(ctx context.Context) error {
	attributes, err := newAttributes(c.header)
	if err != nil {
		return err
	}
	algorithm, err := checksum.Parse(c.header.Get(algorithmHeader))
	if err != nil {
		return err
	}
	checksumType, err := algorithm.MultipartType(c.header.Get(checksumTypeHeader))
	if err != nil {
		return err
	}
	if err := c.admitWrite(ctx, attributes, 0); err != nil {
		return err
	}
	upload, err := c.store.CreateUpload(ctx, object.UploadRequest{
		Bucket:       c.bucket,
		Key:          c.key,
		StorageClass: c.header.Get(storageClassHeader),
		Attributes:   attributes,
		Checksum:     object.Checksum{Algorithm: string(algorithm), Type: checksumType},
	})
	if err != nil {
		return err
	}
	if algorithm != "" {
		c.w.Header().Set(algorithmHeader, string(algorithm))
		c.w.Header().Set(checksumTypeHeader, checksumType)
	}
	c.setAbortDate(upload)
	return c.send(wire.InitiateMultipartUploadResult{Bucket: c.bucket, Key: c.key, UploadID: upload.ID})
}

// upload finds the upload that a request names.
func (c *call) upload(ctx context.Context) (object.Upload, error) {
	return c.store.Upload(ctx, c.bucket, c.key, c.query.Get("uploadId"))
}

// partAlgorithm is the checksum to compute for a part that comes without one.
func partAlgorithm(upload object.Upload) checksum.Algorithm {
	return cmp.Or(checksum.Algorithm(upload.Checksum.Algorithm), checksum.Default)
}

// partChecksum shows a part's checksum only if its upload asked for checksums.
func partChecksum(upload object.Upload, part object.Part) wire.Checksums {
	if upload.Checksum.Algorithm == "" {
		return wire.Checksums{}
	}
	return checksumElements(part.Checksum, 0)
}

func (c *call) uploadPart(ctx context.Context) error {
	upload, err := c.upload(ctx)
	if err != nil {
		return err
	}
	body, err := c.openData(partAlgorithm(upload))
	if err != nil {
		return err
	}
	chosen := upload.Checksum.Algorithm
	if chosen != "" && chosen != string(body.Algorithm) {
		return apierr.InvalidRequest.New("The upload was created with %s checksums, but the part has %s.", chosen, body.Algorithm)
	}
	if err := c.admitUsage(ctx, records.Usage{Bytes: body.Size}); err != nil {
		return err
	}
	part, err := c.store.PutPart(ctx, c.bucket, c.key, upload.ID, c.part, verified(body, ""))
	if err != nil {
		return err
	}
	c.metrics.received.Add(float64(part.Size))
	c.setETag(part.ETag)
	if body.Declared || chosen != "" {
		c.setChecksum(part.Checksum, 0)
	}
	return c.respond(http.StatusOK)
}

func (c *call) listParts(ctx context.Context) error {
	limit, err := count("max-parts", c.query.Get("max-parts"), maxPage, maxPage)
	if err != nil {
		return err
	}
	marker, err := count("part-number-marker", c.query.Get("part-number-marker"), 0, maxParts)
	if err != nil {
		return err
	}
	upload, err := c.upload(ctx)
	if err != nil {
		return err
	}
	page := wire.PartPage{PartNumberMarker: marker, MaxParts: limit}
	var parts []object.Part
	if limit > 0 {
		if parts, page.IsTruncated, err = c.store.ListParts(ctx, c.bucket, c.key, upload.ID, marker, limit); err != nil {
			return err
		}
	}
	for _, part := range parts {
		page.Parts = append(page.Parts, wire.Part{
			PartNumber:   part.Number,
			LastModified: wire.Time(part.Modified),
			ETag:         quote(part.ETag),
			Size:         part.Size,
			Checksums:    partChecksum(upload, part),
		})
		page.NextPartNumberMarker = part.Number
	}
	c.setAbortDate(upload)
	return c.send(wire.ListPartsResult{
		Bucket:            c.bucket,
		Key:               c.key,
		UploadID:          upload.ID,
		Initiator:         owner,
		Owner:             owner,
		StorageClass:      upload.StorageClass,
		ChecksumAlgorithm: upload.Checksum.Algorithm,
		ChecksumType:      upload.Checksum.Type,
		PartPage:          page,
	})
}

func (c *call) abortUpload(ctx context.Context) error {
	if err := c.store.AbortUpload(ctx, c.bucket, c.key, c.query.Get("uploadId")); err != nil {
		return err
	}
	return c.respond(http.StatusNoContent)
}
