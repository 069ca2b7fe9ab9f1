package records

import (
	"context"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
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
	return list(ctx, x, q, x.keys.object(q.Bucket, ""), q.After+"\x00", q.Delimiter, func(e engine.Entry) (*Object, string, error) {
		o, err := x.parseObject(e)
		if err != nil {
			return nil, "", err
		}
		if q.Brief {
			o.abridge()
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
	return list(ctx, x, q, x.keys.uploadsOf(q.Bucket, ""), q.After+"\x00"+afterVersion+"\x00", "", func(e engine.Entry) (*Upload, string, error) {
		u, err := x.parseUpload(e)
		if err != nil {
			return nil, "", err
		}
		if q.Brief {
			u.Attributes = Attributes{}
		}
		return u, u.Key, nil
	})
}

// snapshotWithBucket keeps a moment at which a bucket exists, or returns ErrNoBucket.
func (x *Index) snapshotWithBucket(ctx context.Context, name string) (engine.Snapshot, error) {
	snapshot, bucket, err := x.snapshot(ctx, x.keys.bucket(name))
	if err != nil {
		return nil, err
	}
	if _, err := x.parseBucket(bucket); err != nil {
		snapshot.Close()
		return nil, err
	}
	return snapshot, nil
}

// list pages through the keys under base, from base+resume if the query has a place to resume. The engine
// may skip at fold, which is the query's delimiter if nothing follows a record's name in its key.
func list[R Object | Upload](ctx context.Context, x *Index, q Query, base, resume, fold string, parse func(engine.Entry) (*R, string, error)) (Page[R], error) {
	var page Page[R]
	snapshot, err := x.snapshotWithBucket(ctx, q.Bucket)
	if err != nil {
		return page, err
	}
	defer snapshot.Close()
	if q.Limit <= 0 {
		return page, nil
	}
	c := &cursor{source: snapshot, rest: engine.Prefix(base + q.Prefix)}
	c.rest.Expect, c.rest.Delimiter, c.rest.Offset = q.Limit+1, fold, len(base+q.Prefix)
	defer c.close()
	if prefix := q.commonPrefix(q.After); prefix != "" {
		c.seek(engine.Prefix(base + prefix).End)
	} else if q.After != "" {
		c.seek(base + resume)
	}
	for {
		e, err := c.next(ctx)
		if !e.Exists() {
			page.Next = ""
			return page, err
		}
		entry, key, err := parse(e)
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
			c.seek(engine.Prefix(base + prefix).End)
		} else {
			page.Entries, page.Next = append(page.Entries, entry), key
		}
	}
}
