package s3

import (
	"context"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/precondition"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

func (c *call) getObjectAttributes(ctx context.Context) error {
	obj, err := c.open(ctx, getObject, c.target())
	if err != nil {
		return c.explainMarker(err)
	}
	defer obj.Close()
	info := obj.Info
	if proceed, err := c.checkRead(info); !proceed {
		return err
	}
	var result wire.GetObjectAttributesResponse
	for name := range strings.SplitSeq(precondition.List(c.header, "X-Amz-Object-Attributes"), ",") {
		switch strings.TrimSpace(name) {
		case "ETag":
			result.ETag = info.ETag // here alone, S3 sends it without quotes
		case "StorageClass":
			result.StorageClass = info.StorageClass
		case "ObjectSize":
			result.ObjectSize = &info.Size
		case "Checksum":
			if info.Checksum.Algorithm != "" {
				result.Checksum = new(checksumElements(info.Checksum, 0))
			}
		case "ObjectParts":
			if result.ObjectParts != nil || len(info.Parts) == 0 {
				continue
			}
			if result.ObjectParts, err = c.objectParts(ctx, obj); err != nil {
				return err
			}
		default:
			return apierr.InvalidArgument.New("x-amz-object-attributes must list some of ETag, Checksum, ObjectParts, StorageClass and ObjectSize.")
		}
	}
	c.setValidators(info)
	c.setVersion(versionHeader, c.bucket, info)
	return c.send(result)
}

// objectParts numbers the parts as selectPart does.
func (c *call) objectParts(ctx context.Context, obj *object.Object) (*wire.ObjectParts, error) {
	limit, err := count("x-amz-max-parts", c.header.Get("X-Amz-Max-Parts"), maxPage, maxPage)
	if err != nil {
		return nil, err
	}
	marker, err := count("x-amz-part-number-marker", c.header.Get("X-Amz-Part-Number-Marker"), 0, maxParts)
	if err != nil {
		return nil, err
	}
	parts, err := obj.SomeParts(ctx, marker, limit)
	if err != nil {
		return nil, err
	}
	page := wire.PartPage{PartNumberMarker: marker, MaxParts: limit, IsTruncated: limit > 0 && marker+limit < len(obj.Info.Parts)}
	for i, part := range parts {
		page.Parts = append(page.Parts, wire.Part{
			PartNumber: marker + i + 1, Size: part.Size, Checksums: checksumElements(part.Checksum, 0),
		})
		page.NextPartNumberMarker = marker + i + 1
	}
	return &wire.ObjectParts{PartsCount: len(obj.Info.Parts), PartPage: page}, nil
}
