package s3

import (
	"context"
	"encoding/base64"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv4"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// listRequest reads the parameters that all listings share, and reserves memory for the page until it is sent.
func (c *call) listRequest(ctx context.Context, limitName, after string) (object.ListRequest, error) {
	if encoding := c.query.Get("encoding-type"); encoding != "" && encoding != "url" {
		return object.ListRequest{}, apierr.InvalidArgument.New("encoding-type can only be url.")
	}
	limit, err := count(limitName, c.query.Get(limitName), maxPage, maxPage)
	if err == nil {
		c.releasePage, err = c.store.Reserve(ctx, int64(limit+8)*listedBytes)
	}
	return object.ListRequest{
		Bucket: c.bucket, Prefix: c.query.Get("prefix"), Delimiter: c.query.Get("delimiter"), After: after, Limit: limit, Brief: true,
	}, err
}

// listed spells a key as the listing's encoding-type asks.
func (c *call) listed(key string) wire.Key {
	if c.query.Get("encoding-type") == "url" {
		key = sigv4.EscapePath(key)
	}
	return wire.Key(key)
}

func (c *call) commonPrefixes(prefixes []string) []wire.CommonPrefix {
	entries := make([]wire.CommonPrefix, len(prefixes))
	for i, prefix := range prefixes {
		entries[i].Prefix = c.listed(prefix)
	}
	return entries
}

// objectPage is a page of objects, before it takes the form of one operation.
type objectPage struct {
	wire.Page
	objects []wire.Object
	found   []object.Info // the same, in the same order
	next    string        // where to resume, or "" on the last page
}

func (c *call) listPage(ctx context.Context, after string, owner *wire.Owner, list func(context.Context, object.ListRequest) (object.Listing, error)) (objectPage, error) {
	request, err := c.listRequest(ctx, "max-keys", after)
	if err != nil {
		return objectPage{}, err
	}
	found, err := list(ctx, request)
	if err != nil {
		return objectPage{}, err
	}
	page := objectPage{found: found.Objects, Page: wire.Page{
		Name:           c.bucket,
		Prefix:         c.listed(request.Prefix),
		Delimiter:      c.listed(request.Delimiter),
		MaxKeys:        request.Limit,
		EncodingType:   c.query.Get("encoding-type"),
		IsTruncated:    found.Truncated,
		CommonPrefixes: c.commonPrefixes(found.Prefixes),
	}}
	if found.Truncated {
		page.next = found.Next
	}
	for _, info := range found.Objects {
		page.objects = append(page.objects, wire.Object{
			Key:               c.listed(info.Key),
			LastModified:      wire.Time(info.Modified),
			ETag:              quote(info.ETag),
			ChecksumAlgorithm: info.Checksum.Algorithm,
			ChecksumType:      info.Checksum.Type,
			Size:              info.Size,
			Owner:             owner,
			StorageClass:      info.StorageClass,
		})
	}
	return page, nil
}

func (c *call) listObjects(ctx context.Context) error {
	marker := c.query.Get("marker")
	page, err := c.listPage(ctx, marker, &owner, c.store.List)
	if err != nil {
		return err
	}
	result := wire.ListBucketResult{Page: page.Page, Marker: c.listed(marker), Contents: page.objects}
	if page.Delimiter != "" { // otherwise clients resume from the last key
		result.NextMarker = c.listed(page.next)
	}
	return c.send(result)
}

func (c *call) listObjectsV2(ctx context.Context) error {
	if c.query.Get("list-type") != "2" {
		return apierr.InvalidArgument.New("list-type can only be 2.")
	}
	after, token := c.query.Get("start-after"), c.query.Get("continuation-token")
	if token != "" {
		key, err := base64.RawURLEncoding.DecodeString(token)
		if err != nil {
			return apierr.InvalidArgument.New("The continuation token is not one that this store gave out.")
		}
		after = string(key)
	}
	var shown *wire.Owner
	if c.query.Get("fetch-owner") == "true" {
		shown = &owner
	}
	page, err := c.listPage(ctx, after, shown, c.store.List)
	if err != nil {
		return err
	}
	return c.send(wire.ListBucketResultV2{
		Page:                  page.Page,
		KeyCount:              len(page.objects) + len(page.CommonPrefixes),
		StartAfter:            c.listed(c.query.Get("start-after")),
		ContinuationToken:     token,
		NextContinuationToken: base64.RawURLEncoding.EncodeToString([]byte(page.next)),
		Contents:              page.objects,
	})
}

func (c *call) listVersions(ctx context.Context) error {
	marker, versionMarker := c.query.Get("key-marker"), c.query.Get("version-id-marker")
	if versionMarker != "" {
		if marker == "" {
			return apierr.InvalidArgument.New("A version-id-marker needs a key-marker.")
		}
		if err := checkVersion(versionMarker); err != nil {
			return err
		}
	}
	page, err := c.listPage(ctx, marker, &owner, func(ctx context.Context, r object.ListRequest) (object.Listing, error) {
		return c.store.ListVersions(ctx, r, versionMarker)
	})
	if err != nil {
		return err
	}
	result := wire.ListVersionsResult{
		Page: page.Page, KeyMarker: c.listed(marker), VersionIDMarker: versionMarker, NextKeyMarker: c.listed(page.next),
	}
	for i, info := range page.found {
		result.Versions = append(result.Versions, wire.Version{Object: page.objects[i], VersionID: info.VersionID, IsLatest: info.Latest, Marker: info.DeleteMarker})
		if page.IsTruncated && info.Key == page.next {
			result.NextVersionIDMarker = info.VersionID
		}
	}
	return c.send(result)
}

func (c *call) listUploads(ctx context.Context) error {
	marker, idMarker := c.query.Get("key-marker"), c.query.Get("upload-id-marker")
	request, err := c.listRequest(ctx, "max-uploads", marker)
	if err != nil {
		return err
	}
	if marker == "" {
		idMarker = ""
	}
	found, err := c.store.ListUploads(ctx, request, idMarker)
	if err != nil {
		return err
	}
	result := wire.ListMultipartUploadsResult{
		Bucket:         c.bucket,
		KeyMarker:      c.listed(marker),
		UploadIDMarker: idMarker,
		Prefix:         c.listed(request.Prefix),
		Delimiter:      c.listed(request.Delimiter),
		MaxUploads:     request.Limit,
		EncodingType:   c.query.Get("encoding-type"),
		IsTruncated:    found.Truncated,
		CommonPrefixes: c.commonPrefixes(found.Prefixes),
	}
	if found.Truncated {
		result.NextKeyMarker, result.NextUploadIDMarker = c.listed(found.Next), found.NextID
	}
	for _, upload := range found.Uploads {
		result.Uploads = append(result.Uploads, wire.Upload{
			Key:               c.listed(upload.Key),
			UploadID:          upload.ID,
			Initiator:         owner,
			Owner:             owner,
			StorageClass:      upload.StorageClass,
			Initiated:         wire.Time(upload.Created),
			ChecksumAlgorithm: upload.Checksum.Algorithm,
			ChecksumType:      upload.Checksum.Type,
		})
	}
	return c.send(result)
}
