package object

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// MaxParts is the highest part number.
const MaxParts = 10000

// An UploadRequest starts a multipart upload.
type UploadRequest struct {
	Bucket, Key  string
	StorageClass string
	Attributes
	Checksum Checksum
}

// An Upload is a multipart upload in progress.
type Upload struct {
	Key, ID      string
	Created      time.Time
	StorageClass string
	Checksum     Checksum
}

// A Part is one piece of an upload, or of the object that it became.
type Part struct {
	Number   int
	Size     int64
	ETag     string
	Modified time.Time
	Checksum Checksum
}

func (s *Store) describeUpload(u *records.Upload) Upload {
	return Upload{Key: u.Key, ID: u.Version.String(), Created: u.Created.Time(), StorageClass: s.storageClass(u.Class), Checksum: u.Checksum}
}

func describePart(p *records.Part) Part {
	return Part{Number: p.Number, Size: p.Extent.Size, ETag: hex.EncodeToString(p.Extent.MD5[:]), Modified: p.Modified.Time(), Checksum: p.Checksum}
}

// CreateUpload starts an upload. The mover aborts it if it stays open too long.
func (s *Store) CreateUpload(ctx context.Context, r UploadRequest) (Upload, error) {
	_, class, err := s.route(ctx, r.Bucket, r.StorageClass)
	if err == nil {
		err = s.index.CheckRoom(ctx)
	}
	if err != nil {
		return Upload{}, explain(err)
	}
	u := &records.Upload{Bucket: r.Bucket, Key: r.Key, Version: records.NewVersion(), Class: class.Name, Created: records.Now(), Attributes: r.Attributes, Checksum: r.Checksum}
	if err := s.index.CreateUpload(ctx, u); err != nil {
		return Upload{}, explain(err)
	}
	return s.describeUpload(u), nil
}

func (s *Store) upload(ctx context.Context, bucket, key, id string) (*records.Upload, error) {
	version, _ := records.ParseVersion(id) // No upload has the zero version.
	u, err := s.index.Upload(ctx, bucket, key, version)
	return u, explain(err)
}

// Upload describes an upload.
func (s *Store) Upload(ctx context.Context, bucket, key, id string) (Upload, error) {
	u, err := s.upload(ctx, bucket, key, id)
	if err != nil {
		return Upload{}, err
	}
	return s.describeUpload(u), nil
}

// PutPart writes a part, or replaces the one with that number.
func (s *Store) PutPart(ctx context.Context, bucket, key, id string, number int, body Body) (Part, error) {
	if number < 1 || number > MaxParts {
		return Part{}, fmt.Errorf("part number %d is not from 1 to %d", number, MaxParts)
	}
	u, err := s.upload(ctx, bucket, key, id)
	if err != nil {
		return Part{}, err
	}
	state, class, err := s.class(ctx, func(config *records.Config) *records.Class { return config.Class(u.Class) })
	if err == nil {
		err = s.index.CheckRoom(ctx)
	}
	if err != nil {
		return Part{}, explain(err)
	}
	var part *records.Part
	label := records.Label{Bucket: bucket, Key: key, Version: u.Version, Part: number, Class: u.Class, Attributes: u.Attributes}
	err = s.write(ctx, state, class, label, body, func() records.Versioning { return u.Versioning }, func(ctx context.Context, session *records.Session, l records.Label) error {
		part = l.PartRecord()
		// A client that leaves now must not make the outcome unknown.
		return s.index.PutPart(context.WithoutCancel(ctx), u, session, part)
	})
	if err != nil {
		return Part{}, explain(err)
	}
	return describePart(part), nil
}

// ListParts returns up to limit parts whose number is above after.
func (s *Store) ListParts(ctx context.Context, bucket, key, id string, after, limit int) (parts []Part, truncated bool, err error) {
	u, err := s.upload(ctx, bucket, key, id)
	if err != nil {
		return nil, false, err
	}
	err = s.index.Parts(ctx, u.Version, after, func(p *records.Part) error {
		if truncated = len(parts) >= limit; truncated {
			return records.ErrStop
		}
		parts = append(parts, describePart(p))
		return nil
	})
	return parts, truncated, explain(err)
}

// AbortUpload ends an upload and discards its parts.
func (s *Store) AbortUpload(ctx context.Context, bucket, key, id string) error {
	u, err := s.upload(ctx, bucket, key, id)
	if err != nil {
		return err
	}
	return explain(s.index.AbortUpload(ctx, u))
}

// A Completion says which parts make up an object.
type Completion struct {
	// Numbers is rising, and not empty.
	Numbers  []int
	ETag     string
	Checksum Checksum
}

// CompleteUpload turns an upload into an object. choose is given its parts, by
// number, and may be called more than once. Its error is returned as it is.
// A client that lost the answer can ask again while the key holds that object.
func (s *Store) CompleteUpload(ctx context.Context, bucket, key, id string, choose func(Upload, []Part) (Completion, error), condition Condition) (Info, error) {
	info, err := s.completeUpload(ctx, bucket, key, id, choose, condition)
	if errors.Is(err, ErrNoUpload) {
		if view, lookErr := s.look(ctx, bucket, key, ""); lookErr == nil && len(view.Object.Parts) > 0 && view.Object.Version.String() == id {
			return s.info(view.Object), nil
		}
	}
	return info, err
}

func (s *Store) completeUpload(ctx context.Context, bucket, key, id string, choose func(Upload, []Part) (Completion, error), condition Condition) (Info, error) {
	u, err := s.upload(ctx, bucket, key, id)
	if err != nil {
		return Info{}, err
	}
	var object *records.Object
	err = s.index.CompleteUpload(ctx, u, func(stored []*records.Part, current *records.Object) (*records.Object, error) {
		parts, sizes := make([]Part, len(stored)), map[int]int64{}
		for i, p := range stored {
			parts[i], sizes[p.Number] = describePart(p), p.Extent.Size
		}
		chosen, err := choose(s.describeUpload(u), parts)
		if err != nil {
			return nil, err
		}
		// As in S3, the object dates from the start of its upload.
		object = &records.Object{
			Bucket: bucket, Key: key, Version: u.Version, Class: u.Class, Modified: u.Created,
			Attributes: u.Attributes, Checksum: chosen.Checksum, PartsETag: chosen.ETag,
		}
		for i, number := range chosen.Numbers {
			size, ok := sizes[number]
			if !ok || i > 0 && number <= chosen.Numbers[i-1] {
				return nil, fmt.Errorf("part %d is missing or out of order", number)
			}
			object.Parts, object.Size = append(object.Parts, PartSize{Number: number, Size: size}), object.Size+size
		}
		if len(object.Parts) == 0 {
			return nil, errors.New("an upload needs at least one part")
		}
		return object, s.check(condition, current)
	})
	if err != nil {
		return Info{}, explain(err)
	}
	return s.info(object), nil
}
