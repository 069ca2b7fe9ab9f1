package records

import (
	"context"
	"slices"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// A Query asks for one page of a bucket, as S3 does.
type Query struct {
	Bucket, Prefix, Delimiter string
	// After is the key to resume after. If it lies within a common prefix, all of that prefix is passed over.
	After string
	// Limit bounds the entries and common prefixes together.
	Limit int
	// Brief leaves out each entry's attributes and parts, which can be a hundred times the rest.
	Brief bool
}

// commonPrefix returns the prefix that a key is rolled up into, or "".
func (q Query) commonPrefix(key string) string {
	if rest, ok := strings.CutPrefix(key, q.Prefix); ok && q.Delimiter != "" {
		if i := strings.Index(rest, q.Delimiter); i >= 0 {
			return key[:len(q.Prefix)+i+len(q.Delimiter)]
		}
	}
	return ""
}

// A Page is a snapshot of part of a bucket.
type Page[R Object | Upload] struct {
	Entries  []*R
	Prefixes []string
	// Truncated says that more follows, and Next is the last key or prefix of this page.
	Truncated bool
	Next      string
}

// ListObjects returns a page of objects, by key.
func (x *Index) ListObjects(ctx context.Context, q Query) (Page[Object], error) {
	return list(ctx, x, q, x.keys.object(q.Bucket, ""), q.After+"\x00", func(kv *mvccpb.KeyValue) (*Object, string, error) {
		o, err := x.parseObject(kv)
		if err != nil {
			return nil, "", err
		}
		if q.Brief {
			o.Attributes, o.Extent.Slots = Attributes{}, nil
			o.Parts = slices.Clone(o.Parts[:min(len(o.Parts), 1)]) // One says which ETag it has.
		}
		return o, o.Key, nil
	})
}

// ListUploads returns a page of uploads, by key and then by age. Uploads of the
// key q.After are included if their version sorts after afterVersion, unless that is empty.
func (x *Index) ListUploads(ctx context.Context, q Query, afterVersion string) (Page[Upload], error) {
	if afterVersion == "" {
		afterVersion = "\xff"
	}
	return list(ctx, x, q, x.keys.uploadsOf(q.Bucket, ""), q.After+"\x00"+afterVersion+"\x00", func(kv *mvccpb.KeyValue) (*Upload, string, error) {
		u, err := x.parseUpload(kv)
		if err != nil {
			return nil, "", err
		}
		if q.Brief {
			u.Attributes = Attributes{}
		}
		return u, u.Key, nil
	})
}

// list pages through the keys under base, from base+resume if the query has a place to resume.
func list[R Object | Upload](ctx context.Context, x *Index, q Query, base, resume string, parse func(*mvccpb.KeyValue) (*R, string, error)) (Page[R], error) {
	var page Page[R]
	_, revision, err := x.bucketAndRevision(ctx, q.Bucket)
	if err != nil || q.Limit <= 0 {
		return page, err
	}
	c := x.cursor(base+q.Prefix, revision)
	defer c.close()
	if prefix := q.commonPrefix(q.After); prefix != "" {
		c.seek(clientv3.GetPrefixRangeEnd(base + prefix))
	} else if q.After != "" {
		c.seek(base + resume)
	}
	for {
		kv, err := c.next(ctx)
		if kv == nil {
			page.Next = ""
			return page, err
		}
		entry, key, err := parse(kv)
		if err != nil {
			return page, err
		}
		if !strings.HasPrefix(key, q.Prefix) { // The prefix matched an upload's version.
			continue
		}
		if len(page.Entries)+len(page.Prefixes) == q.Limit {
			page.Truncated = true
			return page, nil
		}
		if prefix := q.commonPrefix(key); prefix != "" {
			page.Prefixes, page.Next = append(page.Prefixes, prefix), prefix
			c.seek(clientv3.GetPrefixRangeEnd(base + prefix))
		} else {
			page.Entries, page.Next = append(page.Entries, entry), key
		}
	}
}
