package s3

import (
	"context"
	"net/http"
	"strconv"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/policy"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

// errBlocked names what keeps a bucket from being made public.
func errBlocked(s *object.Settings, setting string) error {
	switch {
	case s.NoPublic:
		return apierr.AccessDenied.New("This store forbids public access.")
	case s.Declared.NoPublic:
		return apierr.AccessDenied.New("%s forbids public access.", s.Declared.By)
	}
	return apierr.AccessDenied.New("The bucket's public access block has %s.", setting)
}

func (c *call) getPolicy(ctx context.Context) error {
	settings, err := c.store.Settings(ctx, c.bucket)
	if err != nil {
		return err
	}
	if settings.Policy == "" {
		return apierr.NoSuchBucketPolicy.New("The bucket has no policy.")
	}
	c.w.Header().Set("Content-Type", "application/json")
	c.w.Header().Set("Content-Length", strconv.Itoa(len(settings.Policy)))
	_ = c.respond(http.StatusOK)
	c.deliver([]byte(settings.Policy))
	return nil
}

func (c *call) putPolicy(ctx context.Context) error {
	text, err := c.readSmallBody()
	if err != nil {
		return err
	}
	p, err := policy.Parse(string(text), c.bucket)
	if err != nil {
		return err
	}
	return c.configure(ctx, http.StatusNoContent, func(s *object.Settings) error {
		if p.Open() && forbidsPublic(s) || p.Public() && block(s).BlockPolicy {
			return errBlocked(s, "BlockPublicPolicy")
		}
		s.Policy = string(text)
		return nil
	})
}

func clearPolicy(s *object.Settings) error { s.Policy = ""; return nil }

func (c *call) getPolicyStatus(ctx context.Context) error {
	r, err := c.rules.read(ctx, c.bucket)
	if err != nil {
		return err
	}
	return c.send(wire.PolicyStatus{IsPublic: r.PublicRead() || r.policy.Public() && !block(r.Settings).RestrictPolicy || listsPublicly(r.Settings)})
}

func showBlock(s *object.Settings) (wire.Document, error) {
	b := s.Block
	if forbidsPublic(s) {
		b = new(block(s))
	} else if b == nil {
		return nil, apierr.NoSuchPublicAccessBlock.New("The bucket has no public access block.")
	}
	return wire.PublicAccessBlockConfiguration{
		BlockPublicAcls: b.BlockACLs, IgnorePublicAcls: b.IgnoreACLs, BlockPublicPolicy: b.BlockPolicy, RestrictPublicBuckets: b.RestrictPolicy,
	}, nil
}

func (c *call) putBlock(ctx context.Context) error {
	var doc wire.PublicAccessBlockConfiguration
	if err := c.readDocument(&doc); err != nil {
		return err
	}
	if err := doc.Check(); err != nil {
		return err
	}
	return c.configure(ctx, http.StatusOK, func(s *object.Settings) error {
		if s.Declared.PublicRead && (doc.BlockPublicPolicy || doc.RestrictPublicBuckets) {
			return errFixed(s, "public reading")
		}
		s.Block = &records.PublicBlock{
			BlockACLs: doc.BlockPublicAcls, IgnoreACLs: doc.IgnorePublicAcls, BlockPolicy: doc.BlockPublicPolicy, RestrictPolicy: doc.RestrictPublicBuckets,
		}
		return nil
	})
}

func clearBlock(s *object.Settings) error { s.Block = nil; return nil }
