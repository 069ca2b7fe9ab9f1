package s3

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/lifecyclexml"
)

const (
	leastToMoveHeader = "X-Amz-Transition-Default-Minimum-Object-Size"
	from128K, anySize = "all_storage_classes_128K", "varies_by_storage_class"
)

func (c *call) setLeastToMove(rules *lifecycle.Rules) {
	if c.w.Header().Set(leastToMoveHeader, anySize); rules.LeastToMove > 0 {
		c.w.Header().Set(leastToMoveHeader, from128K)
	}
}

func (c *call) getLifecycle(ctx context.Context) error {
	settings, err := c.store.Settings(ctx, c.bucket)
	if err != nil {
		return err
	}
	if len(settings.Lifecycle.List) == 0 {
		return apierr.NoSuchLifecycleConfiguration.New("The bucket has no lifecycle rules.")
	}
	c.setLeastToMove(&settings.Lifecycle)
	return c.send(lifecyclexml.Format(settings.Lifecycle.List))
}

func (c *call) putLifecycle(ctx context.Context) error {
	data, err := c.readSmallBody()
	if err != nil {
		return err
	}
	var rules lifecycle.Rules
	switch c.header.Get(leastToMoveHeader) {
	case from128K:
		rules.LeastToMove = 128 << 10
	case anySize, "":
	default:
		return apierr.InvalidRequest.New("%s must be %s or %s.", strings.ToLower(leastToMoveHeader), from128K, anySize)
	}
	if rules.List, err = lifecyclexml.Parse(data); err != nil {
		return err
	}
	c.setLeastToMove(&rules)
	return c.configure(ctx, http.StatusOK, func(s *object.Settings) error { return setLifecycle(s, rules) })
}

func clearLifecycle(s *object.Settings) error { return setLifecycle(s, lifecycle.Rules{}) }

func setLifecycle(s *object.Settings, rules lifecycle.Rules) error {
	if s.Declared.FixesLifecycle {
		return errFixed(s, "lifecycle")
	}
	s.Lifecycle = rules
	return nil
}

// setExpiration says when a rule will expire an object that is current.
func (c *call) setExpiration(info object.Info) {
	v := lifecycle.Version{Key: info.Key, Size: info.Size, Tags: info.Tags, Since: info.Modified}
	if d := c.settings().Lifecycle.Expiry(v, lifecycle.Day); !d.At.IsZero() {
		c.w.Header().Set("X-Amz-Expiration", fmt.Sprintf(`expiry-date="%s", rule-id="%s"`, d.At.Format(http.TimeFormat), url.PathEscape(d.Rule)))
	}
}

// setAbortDate says when a rule will abort an upload.
func (c *call) setAbortDate(upload object.Upload) {
	if d := c.settings().Lifecycle.Abort(upload.Key, upload.Created, lifecycle.Day); !d.At.IsZero() {
		c.w.Header().Set("X-Amz-Abort-Date", d.At.Format(http.TimeFormat))
		c.w.Header().Set("X-Amz-Abort-Rule-Id", url.PathEscape(d.Rule))
	}
}
