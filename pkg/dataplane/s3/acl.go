package s3

import (
	"context"
	"net/http"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

const (
	aclHeader  = "X-Amz-Acl"
	publicRead = "public-read"
	// ownerEnforced is the object ownership that turns ACLs off. With one account, the others change nothing.
	ownerEnforced = "BucketOwnerEnforced"
)

// asksPublic reads the canned ACL. Those that are neither this nor private to the owner have been refused.
func asksPublic(header http.Header) bool { return header.Get(aclHeader) == publicRead }

// readACL takes a canned ACL, or a document that says the same as one.
func (c *call) readACL() (public bool, err error) {
	data, err := c.readSmallBody()
	switch canned := c.header.Get(aclHeader) != ""; {
	case err != nil:
		return false, err
	case canned == (len(data) > 0):
		return false, apierr.InvalidRequest.New("Give either x-amz-acl or an AccessControlPolicy document.")
	case canned:
		return asksPublic(c.header), nil
	}
	var doc wire.AccessControlPolicy
	if err := wire.Unmarshal(data, &doc); err != nil {
		return false, apierr.MalformedACL.New("%s", explain(err).Message)
	}
	for _, g := range doc.Grants {
		if g.Grantee.URI == wire.Everyone && g.Permission == "READ" {
			public = true
		} else if g.Grantee.ID != owner.ID || g.Grantee.URI != "" {
			return false, apierr.NotImplemented.New("kofn implements only the grants of the ACLs private and public-read.")
		}
	}
	return public, nil
}

func checkPublicACL(s *object.Settings) error {
	switch {
	case block(s).BlockACLs:
		return errBlocked(s, "BlockPublicAcls")
	case s.Ownership == ownerEnforced:
		return apierr.AccessControlListNotSupported.New("The bucket's object ownership is %s, which turns ACLs off.", ownerEnforced)
	}
	return nil
}

func (c *call) admitPublicACL(ctx context.Context, t target) error {
	if err := c.authorize(ctx, putACL, t); err != nil {
		return err
	}
	return c.admit(ctx, c.bucket, func(r *rules) error {
		if r == nil {
			return errNoBucket
		}
		return checkPublicACL(r.Settings)
	})
}

func showBucketACL(s *object.Settings) (wire.Document, error) {
	return wire.ACL(owner, listsPublicly(s)), nil
}

func setBucketACL(s *object.Settings, public bool) error {
	if s.PublicList = public; public {
		return checkPublicACL(s)
	}
	return nil
}

func (c *call) putBucketACL(ctx context.Context) error {
	public, err := c.readACL()
	if err != nil {
		return err
	}
	return c.configure(ctx, http.StatusOK, func(s *object.Settings) error { return setBucketACL(s, public) })
}

func (c *call) getObjectACL(ctx context.Context) error {
	info, err := c.stat(ctx)
	if err != nil {
		return err
	}
	return c.send(wire.ACL(owner, info.Public && !block(c.settings()).IgnoreACLs))
}

func (c *call) putObjectACL(ctx context.Context) error {
	public, err := c.readACL()
	if err == nil && public {
		err = c.admitPublicACL(ctx, c.target())
	}
	if err != nil {
		return err
	}
	return c.amend(ctx, http.StatusOK, func(a *object.Attributes) { a.Public = public })
}

func showOwnership(s *object.Settings) (wire.Document, error) {
	if s.Ownership == "" {
		return nil, apierr.NoSuchOwnershipControls.New("The bucket has no ownership controls.")
	}
	return wire.OwnershipControls{Ownership: []string{s.Ownership}}, nil
}

func isOwnership(name string) bool {
	return slices.Contains([]string{ownerEnforced, "BucketOwnerPreferred", "ObjectWriter"}, name)
}

func setOwnership(s *object.Settings, name string) error {
	if s.Ownership = name; name == ownerEnforced && s.PublicList {
		return apierr.InvalidBucketACLWithObjectOwnership.New("A bucket cannot have both %s and the ACL public-read.", ownerEnforced)
	}
	return nil
}

func (c *call) putOwnership(ctx context.Context) error {
	var doc wire.OwnershipControls
	if err := c.readDocument(&doc); err != nil {
		return err
	}
	if len(doc.Ownership) != 1 || !isOwnership(doc.Ownership[0]) {
		return apierr.MalformedXML.New("The document must have one rule: %s, BucketOwnerPreferred or ObjectWriter.", ownerEnforced)
	}
	return c.configure(ctx, http.StatusOK, func(s *object.Settings) error { return setOwnership(s, doc.Ownership[0]) })
}

func clearOwnership(s *object.Settings) error { return setOwnership(s, "") }
