package object

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Body is the bytes of an object or a part.
type Body struct {
	// Reader is read to its end, and not at all once the call has returned. Nil has no bytes.
	Reader io.Reader
	// Size is how many bytes it has, which must be known beforehand.
	Size int64
	// Verify, unless nil, is called after the read and before the commit. It returns
	// the checksum to keep. Its error ends the write.
	Verify func(md5 []byte) (Checksum, error)
}

// A Condition allows or refuses a change, given the object that the key holds,
// or nil. It is atomic with the change, and may be called more than once.
type Condition func(current *Info) error

func (s *Store) check(condition Condition, current *records.Object) error {
	if condition == nil {
		return nil
	}
	if current == nil {
		return condition(nil)
	}
	info := s.info(current)
	return condition(&info)
}

// A PutRequest writes an object in one piece.
type PutRequest struct {
	Bucket, Key string
	// StorageClass is x-amz-storage-class, or "".
	StorageClass string
	Attributes
	Body      Body
	Condition Condition
}

// Put writes an object. It checks the bucket, the class and the condition before it reads the body. Only for a small
// body with no condition, in a bucket that has just taken another, does it check the bucket meanwhile.
func (s *Store) Put(ctx context.Context, r PutRequest) (Info, error) {
	look := sync.OnceValues(func() (records.View, error) {
		view, err := s.index.LookToAdd(ctx, r.Bucket, r.Key)
		s.admitted.note(r.Bucket, err == nil)
		return view, err
	})
	var view records.View
	var err error
	if r.Condition == nil && r.Body.Size <= extent.StripeSize && s.admitted.lately(r.Bucket) {
		go look() //nolint:errcheck // The commit asks again, and gets the same answer.
	} else if view, err = look(); err != nil {
		return Info{}, explain(err)
	}
	state, class, err := s.route(ctx, r.Bucket, r.StorageClass)
	if err != nil {
		return Info{}, explain(err)
	}
	if err := s.check(r.Condition, view.Object); err != nil {
		return Info{}, err
	}
	var object *records.Object
	label := records.Label{Bucket: r.Bucket, Key: r.Key, Version: records.NewVersion(), Class: class.Name, Attributes: r.Attributes}
	versioning := func() records.Versioning {
		if view, err := look(); err == nil {
			return view.Versioning()
		}
		return records.Unversioned // The commit is refused.
	}
	err = s.write(ctx, state, class, label, r.Body, versioning, func(ctx context.Context, session *records.Session, l records.Label) error {
		view, err := look()
		if err != nil {
			return refusalError{err}
		}
		object = l.Object()
		return s.index.Update(ctx, view, session, func(current *records.Object) (*records.Object, error) {
			return object, s.check(r.Condition, current)
		})
	})
	if err != nil {
		return Info{}, explain(err)
	}
	return s.info(object), nil
}

// A refusalError came before any change to the index was tried.
type refusalError struct{ error }

func (r refusalError) Unwrap() error { return r.error }

// A countedError is the store's fault, and is in the metrics already.
type countedError struct{ error }

func (c countedError) Unwrap() error { return c.error }

func isStoresFault(err error) bool {
	cause := explain(err)
	return errors.Is(cause, ErrUnavailable) || errors.Is(cause, ErrFull) || errors.Is(cause, ErrBusy)
}

// CountFailedWrite counts against the SLO a write that failed before it reached a node, if the store is to blame.
// It takes any error of a write, and counts none twice. The miss goes to the class that the object was likely to get.
func (s *Store) CountFailedWrite(bucket, storageClass string, err error) {
	if state := s.cluster.Current(); state != nil && !errors.As(err, new(countedError)) {
		if class := route(state.Config, bucket, storageClass); class != nil && err != nil {
			s.metrics.observeWrite(class, time.Time{}, 0, err)
		}
	}
}

// write makes the chunks of a body, and has commit record them under the finished label.
func (s *Store) write(ctx context.Context, state *extent.State, class *records.Class, label records.Label, body Body,
	versioning func() records.Versioning, commit func(context.Context, *records.Session, records.Label) error,
) (err error) {
	if body.Size < 0 {
		return fmt.Errorf("a body cannot have %d bytes: its size must be known", body.Size)
	}
	if body.Reader == nil {
		body.Reader = bytes.NewReader(nil)
	}
	session, release, err := s.cluster.Session(ctx)
	if err != nil {
		return err
	}
	defer release()
	class = class.For(label.Version)
	var received time.Time // A write's latency runs from the end of its body, so a slow client is no miss.
	defer func() {
		if s.metrics.observeWrite(class, received, body.Size, err); isStoresFault(err) {
			err = countedError{err}
		}
	}()
	w := extent.Write{State: state, Body: body.Reader, ID: session.NewWrite(), Spares: state.Placer(label.Version, label.Part, class.Groups, class.Pools)}
	if body.Size > 0 {
		code := extent.CodeFor(class, body.Size)
		nodes, err := w.Spares.Home(code.N)
		if err != nil {
			return err
		}
		w.Extent = extent.Blank(body.Size, code, nodes)
	}
	w.Seal = func(e records.Extent) (_ []byte, err error) {
		received = time.Now()
		if body.Verify != nil {
			label.Checksum, err = body.Verify(e.MD5[:])
		}
		label.Extent, label.Modified, label.Named = e, records.Now(), versioning() == records.VersioningEnabled
		return label.Marshal(), err
	}
	written, _, err := s.cluster.Write(ctx, w)
	if err != nil {
		return err
	}
	label.Extent = written
	committing := time.Now()
	err = commit(ctx, session, label)
	switch _, refused := errors.AsType[refusalError](err); {
	case err == nil:
		s.metrics.observeCommit(class.Name, &written, time.Since(committing))
	case refused || !records.MayHaveChanged(err):
		s.cluster.Discard(written, w.ID)
	}
	return err
}
