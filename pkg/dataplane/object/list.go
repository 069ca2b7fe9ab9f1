package object

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A ListRequest asks for one page of a bucket.
type ListRequest = records.Query

// A Listing is a snapshot of part of a bucket.
type Listing struct {
	Objects  []Info
	Prefixes []string
	// Truncated says that more follows, after Next.
	Truncated bool
	Next      string
}

// List returns a page of objects and common prefixes.
func (s *Store) List(ctx context.Context, r ListRequest) (Listing, error) {
	page, err := s.index.ListObjects(ctx, r)
	return s.listing(r, page), explain(err)
}

func (s *Store) listing(r ListRequest, page records.Page[records.Object]) Listing {
	listing := Listing{Prefixes: page.Prefixes, Truncated: page.Truncated, Next: page.Next}
	for _, o := range page.Entries {
		info := s.info(o)
		if r.Brief {
			info.Parts = nil
		}
		listing.Objects = append(listing.Objects, info)
	}
	return listing
}

// An UploadListing is a snapshot of part of a bucket's uploads.
type UploadListing struct {
	Uploads  []Upload
	Prefixes []string
	// Truncated says that more follows, after Next and NextID. NextID is "" if Next is a common prefix.
	Truncated    bool
	Next, NextID string
}

// ListUploads returns a page of uploads, by key and then by age. Uploads of the
// key r.After are included if they come after afterID, unless that is "".
func (s *Store) ListUploads(ctx context.Context, r ListRequest, afterID string) (UploadListing, error) {
	page, err := s.index.ListUploads(ctx, r, afterID)
	if err != nil {
		return UploadListing{}, explain(err)
	}
	listing := UploadListing{Prefixes: page.Prefixes, Truncated: page.Truncated, Next: page.Next}
	for _, u := range page.Entries {
		listing.Uploads = append(listing.Uploads, s.describeUpload(u))
		if page.Truncated && u.Key == page.Next {
			listing.NextID = u.Version.String()
		}
	}
	return listing, nil
}

// ListVersions returns a page of versions and delete markers, by key and then from the newest. Versions of the key
// r.After are included if they are older than afterID, unless that is "".
func (s *Store) ListVersions(ctx context.Context, r ListRequest, afterID string) (Listing, error) {
	page, err := s.index.ListVersions(ctx, r, afterID)
	return s.listing(r, page), explain(err)
}
