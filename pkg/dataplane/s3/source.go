package s3

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/precondition"
)

const copySourceHeader = "X-Amz-Copy-Source"

// A sourceError is about the source of a copy, which the answer must name in place of the request's own key.
type sourceError struct {
	error
	source target
}

func (e sourceError) Unwrap() error { return e.error }

// openSource opens the object that x-amz-copy-source names, if the caller may read it and it meets the request's conditions.
func (c *call) openSource(ctx context.Context) (*object.Object, target, error) {
	named, literal, err := parseSource(c.header.Get(copySourceHeader))
	if err != nil {
		return nil, named, err
	}
	t := c.resolvePlus(ctx, named, literal)
	source, err := c.open(ctx, getObject, t)
	if _, deleted := errors.AsType[*object.DeletedError](err); deleted && t.version != "" {
		err = apierr.InvalidRequest.New("The source of a copy cannot be a delete marker.")
	} else if err == nil && precondition.Evaluate(c.header, copySourceHeader+"-", source.ETag, source.Modified) != precondition.Proceed {
		source.Close()
		err = errPrecondition
	}
	if err != nil {
		return nil, t, sourceError{err, named}
	}
	c.setVersion("X-Amz-Copy-Source-Version-Id", t.bucket, source.Info)
	return source, t, nil
}

// parseSource reads a + as a space, and also returns the key with each as it stands.
func parseSource(header string) (t target, literal string, err error) {
	name, version, versioned := strings.Cut(header, "?versionId=")
	spaced, err := url.QueryUnescape(name)
	plain, _ := url.PathUnescape(name) // It fails where the other does.
	t.bucket, t.key, _ = strings.Cut(strings.TrimPrefix(spaced, "/"), "/")
	_, literal, _ = strings.Cut(strings.TrimPrefix(plain, "/"), "/")
	switch t.version = version; {
	case err != nil || t.key == "":
		err = apierr.InvalidArgument.New("x-amz-copy-source must be BUCKET/KEY, percent-encoded.")
	case !validBucketName(t.bucket):
		err = sourceError{errNoBucket, target{bucket: t.bucket}}
	case versioned:
		err = cmp.Or(checkKey(t.key), checkVersion(version))
	default:
		err = checkKey(t.key)
	}
	return t, literal, err
}

// resolvePlus returns what S3 would take a name for, unless there is no such object and there is one with the literal key.
func (c *call) resolvePlus(ctx context.Context, spaced target, literal string) target {
	look := func(key string) error {
		obj, err := c.store.OpenVersion(ctx, spaced.bucket, key, spaced.version)
		if err == nil {
			obj.Close()
		}
		return err
	}
	if literal != spaced.key {
		// One that was deleted is no reason to take another.
		err := look(spaced.key)
		if _, deleted := errors.AsType[*object.DeletedError](err); errors.Is(err, object.ErrNoObject) && !deleted && look(literal) == nil {
			spaced.key = literal
		}
	}
	return spaced
}
