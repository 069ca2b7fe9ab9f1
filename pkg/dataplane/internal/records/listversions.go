package records

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// ListVersions returns a page of versions and delete markers, by key and then from the newest, with Latest set. Versions of
// the key q.After are included if they are older than the one with the ID afterID, unless that is empty.
func (x *Index) ListVersions(ctx context.Context, q Query, afterID string) (Page[Object], error) {
	var page Page[Object]
	resume, err := x.resumeAt(ctx, q, afterID)
	if err != nil {
		return page, err
	}
	snapshot, err := x.snapshotWithBucket(ctx, q.Bucket)
	if err != nil {
		return page, err
	}
	defer snapshot.Close()
	if q.Limit <= 0 {
		return page, nil
	}
	m := x.merge(snapshot, q)
	defer m.close()
	if prefix := q.commonPrefix(q.After); prefix != "" {
		m.skipPrefix(prefix)
	} else if q.After != "" {
		m.skipTo(q.After, resume)
	}
	for last := q.After; ; {
		o, err := m.next(ctx)
		if o == nil {
			page.Next = ""
			return page, err
		}
		if len(page.Entries)+len(page.Prefixes) == q.Limit {
			page.Truncated = true
			return page, nil
		}
		if prefix := q.commonPrefix(o.Key); prefix != "" {
			page.Prefixes, page.Next = append(page.Prefixes, prefix), prefix
			m.skipPrefix(prefix)
			continue
		}
		if o.Latest = o.Place != inArchive || o.Key != last; q.Brief {
			o.abridge()
		}
		page.Entries, page.Next, last = append(page.Entries, o), o.Key, o.Key
	}
}

// resumeAt returns the key of the archive from which the versions of q.After are listed. If the page before ended with
// a null version that has since been deleted, all are: a client that deletes what it lists must miss none.
func (x *Index) resumeAt(ctx context.Context, q Query, afterID string) (string, error) {
	archive := x.keys.archive(q.Bucket, q.After)
	if afterID == "" {
		return engine.Prefix(archive).End, nil
	}
	order, _ := ParseVersion(afterID)
	if afterID == NullVersion {
		v, err := x.LookAt(ctx, q.Bucket, q.After, afterID)
		if err != nil || v.Object == nil {
			return archive, err
		}
		order = v.Object.order()
	}
	return x.keys.archived(q.Bucket, q.After, order) + "\x00", nil
}

// A merger reads a bucket's keys and archives side by side.
type merger struct {
	x              *Index
	bucket         string
	keys, archives lookahead
}

type lookahead struct {
	*cursor
	head *Object
}

func (x *Index) merge(source engine.Scanner, q Query) *merger {
	open := func(prefix string) lookahead {
		c := &cursor{source: source, rest: engine.Prefix(prefix)}
		c.rest.Expect = q.Limit + 1
		return lookahead{cursor: c}
	}
	return &merger{x, q.Bucket, open(x.keys.object(q.Bucket, q.Prefix)), open(x.keys.archivesOf(q.Bucket, q.Prefix))}
}

func (m *merger) close() { m.keys.close(); m.archives.close() }

func (l *lookahead) skip(from string) {
	if l.seek(from); l.head != nil && l.head.readAt < from {
		l.head = nil
	}
}

func (m *merger) skipPrefix(prefix string) {
	m.keys.skip(engine.Prefix(m.x.keys.object(m.bucket, prefix)).End)
	m.archives.skip(engine.Prefix(m.x.keys.archivesOf(m.bucket, prefix)).End)
}

func (m *merger) skipTo(key, archived string) {
	m.keys.skip(m.x.keys.object(m.bucket, key) + "\x00")
	m.archives.skip(archived)
}

// next returns nil at the end.
func (m *merger) next(ctx context.Context) (o *Object, err error) {
	for _, l := range []*lookahead{&m.keys, &m.archives} {
		for l.head == nil {
			e, err := l.next(ctx)
			if err != nil {
				return nil, err
			} else if !e.Exists() {
				break
			}
			if l.head, err = m.x.parseObject(e); err != nil {
				return nil, err
			} else if m.x.keys.isCopy(e.Key, l.head) {
				l.head = nil
			}
		}
	}
	first := &m.keys
	if first.head == nil || m.archives.head != nil && m.archives.head.Key < first.head.Key {
		first = &m.archives
	}
	o, first.head = first.head, nil
	return o, nil
}
