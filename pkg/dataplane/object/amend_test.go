package object_test

import (
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func TestACopyInPlaceEndsTheDoubtOfTagsOnlyIfItChangesThem(t *testing.T) {
	f, ctx := start(t, 3, 3, 2, true), t.Context()
	f.put("key", nil)
	expect.NoError(t, f.Index.UpdateVersion(ctx, bucket, "key", "", func(found *records.Object, _ bool) (*records.Object, error) {
		rebuilt := *found
		rebuilt.Attributes.Tags, rebuilt.StaleTags = map[string]string{"state": "draft"}, true
		return &rebuilt, nil
	}))
	for _, c := range []struct {
		tag   string
		stale bool
	}{{"draft", true}, {"final", false}} {
		o := expect.Value(f.Store.Open(ctx, bucket, "key"))
		expect.Value(o.Restate(ctx, "", nil, func(a *object.Attributes) { a.Tags = map[string]string{"state": c.tag} }))
		o.Close()
		if stale := expect.Value(f.Index.Look(ctx, bucket, "key")).Object.StaleTags; stale != c.stale {
			t.Errorf("once the tag is %q, stale is %v", c.tag, stale)
		}
	}
}
