package s3

import (
	"context"
	"net/http"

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
