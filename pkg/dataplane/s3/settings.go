package s3

import (
	"context"
	"net/http"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// answer serves a setting that all buckets have alike.
func answer(doc wire.Document) func(*call, context.Context) error {
	return shows(func(*object.Settings) (wire.Document, error) { return doc, nil })
}

// shows serves a setting as it is now.
func shows(show func(*object.Settings) (wire.Document, error)) func(*call, context.Context) error {
	return func(c *call, ctx context.Context) error {
		settings, err := c.store.Settings(ctx, c.bucket)
		if err != nil {
			return err
		}
		doc, err := show(settings)
		if err != nil {
			return err
		}
		return c.send(doc)
	}
}

// clears serves the deletion of a setting.
func clears(edit func(*object.Settings) error) func(*call, context.Context) error {
	return func(c *call, ctx context.Context) error { return c.configure(ctx, http.StatusNoContent, edit) }
}

// configure changes the bucket's settings, and answers with a status.
func (c *call) configure(ctx context.Context, status int, edit func(*object.Settings) error) error {
	err := c.store.EditSettings(ctx, c.bucket, edit)
	if c.rules.forget(c.bucket); err != nil {
		return err
	}
	return c.respond(status)
}

func errFixed(s *object.Settings, what string) error {
	return apierr.AccessDenied.New("The bucket's %s is set by %s. Change it there.", what, s.Declared.By)
}

func (c *call) getObjectLock(context.Context) error {
	return apierr.NoSuchObjectLockConfiguration.New("The bucket has no object lock.")
}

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
