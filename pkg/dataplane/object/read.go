package object

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type (
	// Attributes are what a client says about an object. The store keeps them and does not read them.
	Attributes = records.Attributes
	// A Checksum is the one that a client chose. The store keeps it and does not read it.
	Checksum = records.Checksum
	// A PartSize places a part in its object.
	PartSize = records.PartSize
)

// Info describes an object. Moving its data changes none of it.
type Info struct {
	Key  string
	Size int64
	// ETag has no quotes.
	ETag         string
	Modified     time.Time
	StorageClass string
	Attributes
	Checksum Checksum
	// Parts is nil unless the object was uploaded in parts.
	Parts []PartSize
	// VersionID is "null" for a version that was written while its bucket did not keep versions.
	VersionID string
	// DeleteMarker says that it has no data. Only ListVersions sets Latest.
	DeleteMarker, Latest bool
}

func (s *Store) info(o *records.Object) Info {
	return Info{
		Key: o.Key, Size: o.Size, ETag: o.ETag(), Modified: o.Modified.Time(), StorageClass: s.storageClass(o.Class),
		Attributes: o.Attributes, Checksum: o.Checksum, Parts: o.Parts, VersionID: o.ID(), DeleteMarker: o.Marker, Latest: o.Latest,
	}
}

// Stat describes an object.
func (s *Store) Stat(ctx context.Context, bucket, key string) (Info, error) {
	view, err := s.look(ctx, bucket, key, "")
	if err != nil {
		return Info{}, err
	}
	return s.info(view.Object), nil
}

// An Object is one version of a key, held open.
type Object struct {
	Info
	store      *Store
	record     *records.Object
	versioning records.Versioning
	opened     time.Time
	unpin      func()
	// table is the memory of a long table of parts, or nil.
	table *buffer.Hold
}

// A table of parts counts toward the memory budget once it is larger than the rest of a request.
const partSizeBytes, freeTableBytes = 16, 8 << 10

// Open returns the object that a key holds now. The caller closes it.
func (s *Store) Open(ctx context.Context, bucket, key string) (*Object, error) {
	return s.OpenVersion(ctx, bucket, key, "")
}

// OpenVersion is Open for the version with an ID, unless that is "".
func (s *Store) OpenVersion(ctx context.Context, bucket, key, versionID string) (*Object, error) {
	opened := time.Now()
	state, err := s.cluster.State(ctx)
	if err != nil {
		return nil, explain(err)
	}
	view, err := s.look(ctx, bucket, key, versionID)
	if err != nil {
		s.CountFailedRead(bucket, err)
		return nil, err
	}
	var table *buffer.Hold
	if size := int64(len(view.Object.Parts)) * partSizeBytes; size > freeTableBytes {
		if table = s.cluster.Budget.Spare(size); table == nil {
			return nil, ErrBusy
		}
	}
	unpin := s.cluster.Pin(state.Config.GracePeriod(), view.Object.Version, view.Revision)
	return &Object{Info: s.info(view.Object), store: s, record: view.Object, versioning: view.Versioning(), opened: opened, unpin: unpin, table: table}, nil
}

// CountFailedRead counts against the SLO a read that failed before its object was found, if the store is to blame. Open
// does so itself. The miss goes to the class that the bucket is likely to use.
func (s *Store) CountFailedRead(bucket string, err error) {
	if state := s.cluster.Current(); state != nil && errors.Is(err, ErrUnavailable) {
		if class := route(state.Config, bucket, ""); class != nil {
			s.metrics.observeRead(class.Name, class.Latency, time.Now(), 0, err)
		}
	}
}

// Close lets the object's data be collected, if its key has moved on.
func (o *Object) Close() {
	o.unpin()
	o.table.Release()
}

// Read is a client's GET: it counts toward the class's SLO from the time of Open.
// It returns once the first stripe is in hand. The reader is an io.WriterTo.
func (o *Object) Read(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	m, class := o.store.metrics, o.record.Class
	limit, sampled := o.terms()
	m.observeArrival(class)
	r, err := o.open(ctx, o.heating(o.locator(), length), offset, length, sampled)
	m.observeRead(class, limit, o.opened, length, err)
	if err != nil {
		return nil, err
	}
	m.observePath(class, time.Since(o.opened), r.First(), sampled)
	if length < min(o.Size, extent.StripeSize) {
		m.observeRange(class, length, o.Size)
	}
	return reader{r}, nil
}

// terms returns the SLO's limit, and whether a code is being tried on this object. One whose class is gone has neither.
func (o *Object) terms() (limit time.Duration, sampled bool) {
	if class := o.store.cluster.Current().Config.Class(o.record.Class); class != nil {
		return class.Latency, class.Sample.Holds(o.record.Version)
	}
	return 0, false
}

// Source is Read for the source of a copy. It does not count toward the SLO.
func (o *Object) Source(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	_, sampled := o.terms()
	r, err := o.open(ctx, o.locator(), offset, length, sampled)
	if err != nil {
		return nil, err
	}
	return reader{r}, nil
}

func (o *Object) open(ctx context.Context, locate extent.Locator, offset, length int64, sampled bool) (*extent.Reader, error) {
	if offset < 0 || length < 0 || offset > o.Size-length {
		return nil, fmt.Errorf("cannot read %d bytes at %d of an object of %d", length, offset, o.Size)
	}
	r, err := o.store.cluster.NewReader(ctx, extent.Range{
		Locate: locate, Offset: offset, Length: length, Class: o.record.Class, Sampled: sampled,
	})
	return r, explain(err)
}

// locator finds extents for one reader, which asks for rising offsets.
func (o *Object) locator() extent.Locator {
	parts, start := o.Info.Parts, int64(0)
	var current *records.Extent
	if len(parts) == 0 {
		parts, current = []PartSize{{Size: o.Size}}, &o.record.Extent
	}
	return func(ctx context.Context, offset int64, fresh bool) (*records.Extent, int64, error) {
		for offset >= start+parts[0].Size {
			parts, start, current = parts[1:], start+parts[0].Size, nil
		}
		if current == nil || fresh {
			holder, err := o.store.index.Holder(ctx, o.record.Ref(parts[0].Number))
			if errors.Is(err, ErrNoObject) {
				err = errReplaced
			}
			if err != nil {
				return nil, 0, err
			}
			current = new(holder.Label().Extent)
		}
		return current, start, nil
	}
}

// Parts describes the parts of an object that was uploaded in parts.
func (o *Object) Parts(ctx context.Context) ([]Part, error) {
	return o.SomeParts(ctx, 0, len(o.record.Parts))
}

// SomeParts is Parts for up to count of them, after the first skip. It costs only what it returns.
func (o *Object) SomeParts(ctx context.Context, skip, count int) ([]Part, error) {
	wanted := o.record.Parts[min(max(skip, 0), len(o.record.Parts)):]
	if wanted = wanted[:min(max(count, 0), len(wanted))]; len(wanted) == 0 {
		return nil, nil
	}
	var parts []Part
	err := o.store.index.Parts(ctx, o.record.Version, wanted[0].Number-1, func(p *records.Part) error {
		if wanted.Has(p.Number) {
			parts = append(parts, describePart(p))
		}
		if p.Number >= wanted[len(wanted)-1].Number {
			return records.ErrStop
		}
		return nil
	})
	if err == nil && len(parts) < len(wanted) {
		err = errReplaced
	}
	return parts, explain(err)
}

var errReplaced = fmt.Errorf("%w: the object was replaced and collected during the read", ErrUnavailable)

// reader explains the errors of later stripes.
type reader struct{ *extent.Reader }

func (r reader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	return n, explain(err)
}

func (r reader) WriteTo(w io.Writer) (int64, error) {
	n, err := r.Reader.WriteTo(w)
	return n, explain(err)
}
