package s3

import (
	"context"
	"errors"
	"net/http"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

const versionHeader, markerHeader = "X-Amz-Version-Id", "X-Amz-Delete-Marker"

var versioningStatus = [...]string{records.VersioningEnabled: "Enabled", records.VersioningSuspended: "Suspended"}

func showVersioning(s *object.Settings) (wire.Document, error) {
	return wire.VersioningConfiguration{Status: versioningStatus[s.Versioning]}, nil
}

func (c *call) putVersioning(ctx context.Context) error {
	var doc wire.VersioningConfiguration
	if err := c.readDocument(&doc); err != nil {
		return err
	}
	state := records.VersioningEnabled
	switch {
	case doc.MfaDelete != "" && doc.MfaDelete != "Disabled":
		return apierr.NotImplemented.New("kofn does not implement MFA delete.")
	case doc.Status == versioningStatus[records.VersioningSuspended]:
		state = records.VersioningSuspended
	case doc.Status != versioningStatus[state]:
		return apierr.MalformedXML.New("The Status must be Enabled or Suspended.")
	}
	if err := doc.Check(); err != nil {
		return err
	}
	return c.configure(ctx, http.StatusOK, func(s *object.Settings) error {
		if fixed := s.Declared.Versioning; fixed != records.Unversioned && fixed != state {
			return errFixed(s, "versioning")
		}
		s.Versioning = state
		return nil
	})
}

func checkVersion(id string) error {
	if v, ok := records.ParseVersion(id); id != records.NullVersion && (!ok || v.String() != id) {
		return apierr.InvalidArgument.New("A version ID is null, or 32 hexadecimal digits in lower case.")
	}
	return nil
}

// setVersion names a version that was there before the request, unless its bucket has never had another kind than null.
func (c *call) setVersion(header, bucket string, info object.Info) {
	if r := c.known[bucket].rules; info.VersionID != records.NullVersion || r != nil && r.Versioning != records.Unversioned {
		c.w.Header().Set(header, info.VersionID)
	}
}

// announce sets the headers that describe a new version.
func (c *call) announce(info object.Info) {
	if c.setExpiration(info); info.VersionID != records.NullVersion {
		c.w.Header().Set(versionHeader, info.VersionID)
	}
}

// explainMarker turns the finding of a delete marker at the request's own key into S3's answer.
func (c *call) explainMarker(err error) error {
	deleted, ok := errors.AsType[*object.DeletedError](err)
	if !ok {
		return err
	}
	h := c.w.Header()
	h.Set(markerHeader, "true")
	if h.Set(versionHeader, deleted.Marker.VersionID); !c.query.Has("versionId") {
		return apierr.NoSuchKey.New("The key has been deleted: its newest version is a delete marker.")
	}
	h.Set("Allow", http.MethodDelete)
	h.Set("Last-Modified", deleted.Marker.Modified.Format(http.TimeFormat))
	return apierr.MethodNotAllowed.New("The version is a delete marker.")
}

// stat describes the version that the request names.
func (c *call) stat(ctx context.Context) (object.Info, error) {
	obj, err := c.store.OpenVersion(ctx, c.bucket, c.key, c.query.Get("versionId"))
	if err != nil {
		return object.Info{}, c.explainMarker(err)
	}
	obj.Close()
	c.setVersion(versionHeader, c.bucket, obj.Info)
	return obj.Info, nil
}

// amend edits that version, and answers with a status.
func (c *call) amend(ctx context.Context, status int, edit func(*object.Attributes)) error {
	info, err := c.store.Amend(ctx, c.bucket, c.key, c.query.Get("versionId"), edit)
	if err != nil {
		return c.explainMarker(err)
	}
	c.setVersion(versionHeader, c.bucket, info)
	return c.respond(status)
}
