package s3

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/policy"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// region is where every bucket says that it is. Clients default to it.
const region = "us-east-1"

// owner owns everything: access keys are ways into one account.
var owner = wire.Owner{ID: policy.Account, DisplayName: policy.Account}

func (c *call) listBuckets(ctx context.Context) error {
	if c.caller.anonymous() {
		return apierr.AccessDenied.New("Only a signed request can list the buckets.")
	}
	limit, err := count("max-buckets", c.query.Get("max-buckets"), maxBucketPage, maxBucketPage)
	if err != nil {
		return err
	}
	if limit == 0 {
		return apierr.InvalidArgument.New("max-buckets must be at least 1.")
	}
	buckets, err := c.store.Buckets(ctx)
	if err != nil {
		return err
	}
	result := wire.ListAllMyBucketsResult{Owner: owner, Prefix: c.query.Get("prefix")}
	var page []wire.Bucket
	for _, b := range buckets {
		if b.Name <= c.query.Get("continuation-token") || !strings.HasPrefix(b.Name, result.Prefix) || !c.granted(findBucket, target{bucket: b.Name}) {
			continue
		}
		if len(page) == limit {
			result.ContinuationToken = page[limit-1].Name
			break
		}
		page = append(page, wire.Bucket{Name: b.Name, CreationDate: wire.Time(b.Created), BucketRegion: region})
	}
	result.Buckets.Bucket = page
	return c.send(result)
}

func (c *call) createBucket(ctx context.Context) error {
	// Many clients make their bucket at each start, and go on if it exists.
	create, t := manages("CreateBucket"), c.target()
	if err := c.admit(ctx, c.bucket, func(r *rules) error {
		switch uses := c.granted(action{needs: records.ReadWrite, scope: anyOfBucket}, t); {
		case c.caller.readOnly, !uses, r == nil && !c.granted(create, t):
			return c.denial(nil, policy.Silent, create, t)
		case !c.granted(create, t):
			return object.ErrBucketExists
		}
		return nil
	}); err != nil {
		return err
	}
	set, err := c.initialSettings()
	if err != nil {
		return err
	}
	if err := c.store.CreateBucket(ctx, c.bucket); err != nil {
		return err
	}
	c.w.Header().Set("Location", "/"+c.bucket)
	if set == nil {
		c.rules.forget(c.bucket)
		return c.respond(http.StatusOK)
	}
	return c.configure(ctx, http.StatusOK, set)
}

// initialSettings returns what gives a new bucket those that its request asks for, or nil if it asks for none. It fails if that would.
func (c *call) initialSettings() (func(*object.Settings) error, error) {
	data, err := c.readSmallBody()
	var config wire.CreateBucketConfiguration
	if err == nil && len(data) > 0 {
		err = wire.Unmarshal(data, &config)
	}
	if err != nil {
		return nil, err
	}
	tags, err := checkTags(config.Tags, maxBucketTags)
	ownership := c.header.Get("X-Amz-Object-Ownership")
	if ownership != "" && !isOwnership(ownership) {
		err = apierr.InvalidArgument.New("x-amz-object-ownership must be %s, BucketOwnerPreferred or ObjectWriter.", ownerEnforced)
	}
	if err != nil || len(tags) == 0 && ownership == "" && !asksPublic(c.header) {
		return nil, err
	}
	set := func(s *object.Settings) error {
		s.Tags = tags
		return cmp.Or(setBucketACL(s, asksPublic(c.header)), setOwnership(s, ownership))
	}
	return set, set(&object.Settings{NoPublic: c.store.ForbidsPublic()})
}

func (c *call) headBucket(ctx context.Context) error {
	if _, err := c.store.Bucket(ctx, c.bucket); err != nil {
		return err
	}
	c.w.Header().Set("X-Amz-Bucket-Region", region)
	return c.respond(http.StatusOK)
}

func (c *call) deleteBucket(ctx context.Context) error {
	settings, err := c.store.Settings(ctx, c.bucket)
	if err != nil {
		return err
	}
	if settings.Declared.By != "" {
		return apierr.AccessDenied.New("The bucket is declared by %s. Delete that first.", settings.Declared.By)
	}
	err = c.store.DeleteBucket(ctx, c.bucket)
	if c.rules.forget(c.bucket); err != nil {
		return err
	}
	return c.respond(http.StatusNoContent)
}
