package s3

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

// admitWrite checks all that a new object or upload needs beyond the action of its route.
func (c *call) admitWrite(ctx context.Context, attributes object.Attributes, size int64) error {
	if err := c.admitAttributes(ctx, attributes); err != nil {
		return err
	}
	return c.admitUsage(ctx, records.Usage{Objects: 1, Bytes: size})
}

func (c *call) admitAttributes(ctx context.Context, attributes object.Attributes) (err error) {
	t := target{bucket: c.bucket, key: c.key}
	if len(attributes.Tags) > 0 {
		err = c.authorize(ctx, putTags, t)
	}
	if attributes.Public && err == nil {
		err = c.admitPublicACL(ctx, t)
	}
	return err
}

// admitUsage goes by the movers' last count.
func (c *call) admitUsage(ctx context.Context, more records.Usage) error {
	return c.admit(ctx, c.bucket, func(r *rules) error {
		if r == nil {
			return errNoBucket
		}
		switch quota, total := r.Declared.Quota, r.Usage.Plus(more); {
		case r.Declared.Purge:
			return apierr.AccessDenied.New("The bucket is being deleted, with %s.", r.Declared.By)
		case quota.Bytes > 0 && total.Bytes > quota.Bytes:
			return apierr.QuotaExceeded.New("The bucket holds %d bytes, and its quota is %d.", r.Usage.Bytes, quota.Bytes)
		case quota.Objects > 0 && total.Objects > quota.Objects:
			return apierr.QuotaExceeded.New("The bucket holds %d objects, and its quota is %d.", r.Usage.Objects, quota.Objects)
		}
		return nil
	})
}
