package s3

import (
	"context"
	"errors"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/policy"
)

// rules are a bucket's settings, ready to be applied.
type rules struct {
	*object.Settings
	policy *policy.Policy
	// badPolicy says why the stored one cannot be evaluated, as after a step back to an older release.
	badPolicy error
}

func (h *handler) loadRules(ctx context.Context, bucket string) (*rules, error) {
	settings, err := h.store.Settings(ctx, bucket)
	if err != nil {
		return nil, err
	}
	r := &rules{Settings: settings}
	if settings.Policy != "" {
		r.policy, r.badPolicy = policy.Parse(settings.Policy, bucket)
	}
	return r, nil
}

// forbidsPublic reports whether the store or the bucket's declaration rules out all public access.
func forbidsPublic(s *object.Settings) bool { return s.NoPublic || s.Declared.NoPublic }

// block returns the public access block that is in force.
func block(s *object.Settings) (b records.PublicBlock) {
	if forbidsPublic(s) {
		return records.PublicBlock{BlockACLs: true, IgnoreACLs: true, BlockPolicy: true, RestrictPolicy: true}
	}
	if s.Block != nil {
		b = *s.Block
	}
	b.IgnoreACLs = b.IgnoreACLs || s.Ownership == ownerEnforced
	return b
}

// listsPublicly reports whether the bucket's ACL is public-read, and in force.
func listsPublicly(s *object.Settings) bool { return s.PublicList && !block(s).IgnoreACLs }

// A target is what an action is taken on. The key of a listing is its prefix.
type target struct{ bucket, key, version string }

func (c *call) target() target { return target{c.bucket, c.key, c.query.Get("versionId")} }

// An action is what a caller must be allowed.
type action struct {
	// name is what policies call it, and onVersion what they call it if a version is named.
	name, onVersion string
	needs           records.Access
	scope           scope
}

// A scope is how much of a bucket a grant must cover.
type scope int

const (
	wholeBucket scope = iota
	anyOfBucket
	theKey
	thePrefix
)

func (a action) on(t target) string {
	if t.version != "" && a.onVersion != "" {
		return a.onVersion
	}
	return a.name
}

func (a action) grantedBy(g records.Grant, t target) bool {
	covered := a.scope == anyOfBucket || g.Prefix == "" || a.scope != wholeBucket && strings.HasPrefix(t.key, g.Prefix)
	return covered && g.Access >= a.needs && (g.Bucket == t.bucket || g.Bucket == "*")
}

// granted reports whether the caller's own key allows an action.
func (c *call) granted(a action, t target) bool {
	return c.caller.owner || c.caller.declared != nil && slices.ContainsFunc(c.caller.declared.Grants, func(g records.Grant) bool { return a.grantedBy(g, t) })
}

// judge weighs the bucket's policy, the caller's grants and the bucket's ACL. Nil rules are those of a bucket that does not exist.
func (c *call) judge(r *rules, a action, t target) policy.Verdict {
	if c.caller.readOnly && !c.reads() {
		return policy.Deny
	}
	// As on AWS, no policy can lock the owner out of changing it.
	if r != nil && (!c.caller.owner || !strings.HasSuffix(a.name, "BucketPolicy")) {
		if r.badPolicy != nil {
			return policy.Deny
		}
		if verdict := c.askPolicy(r, a, t); verdict != policy.Silent {
			return verdict
		}
		listing := a.name == listBucket.name || a.name == listVersions.name || a.name == listUploads.name
		if a == getObject && t.version == "" && r.PublicRead() || listing && listsPublicly(r.Settings) {
			return policy.Allow
		}
	}
	if c.granted(a, t) {
		return policy.Allow
	}
	return policy.Silent
}

func (c *call) askPolicy(r *rules, a action, t target) policy.Verdict {
	if r.policy == nil {
		return policy.Silent
	}
	request := policy.Request{
		Signed: !c.caller.anonymous(), Action: a.on(t), Resource: t.bucket,
		Value:    func(key policy.Key) (string, bool) { return c.conditionValue(key, a, t) },
		NoPublic: forbidsPublic(r.Settings) || c.caller.anonymous() && block(r.Settings).RestrictPolicy && r.policy.Public(),
	}
	if a.scope == theKey {
		request.Resource += "/" + t.key
	}
	if c.caller.declared != nil {
		request.User = c.caller.declared.Name
	}
	return r.policy.Evaluate(request)
}

func (c *call) conditionValue(key policy.Key, a action, t target) (value string, present bool) {
	switch key {
	case policy.SecureTransport:
		value = strconv.FormatBool(c.r.TLS != nil)
	case policy.SourceIP:
		value, _, _ = net.SplitHostPort(c.r.RemoteAddr)
	case policy.Referer:
		value = c.r.Referer()
	case policy.UserAgent:
		value = c.r.UserAgent()
	case policy.CurrentTime:
		value = time.Now().UTC().Format(time.RFC3339)
	case policy.VersionID:
		value = t.version
	case policy.Prefix:
		return t.key, a.scope == thePrefix && (t.key != "" || c.query.Has("prefix"))
	case policy.Delimiter, policy.MaxKeys:
		name := strings.TrimPrefix(string(key), "s3:")
		return c.query.Get(name), a.scope == thePrefix && c.key == "" && c.query.Has(name)
	default:
		value = c.header.Get(strings.TrimPrefix(string(key), "s3:"))
	}
	return value, value != ""
}

// known is what a request has learnt of a bucket. Its rules are nil if that does not exist.
type known struct {
	*rules
	fresh bool
}

func (c *call) know(ctx context.Context, bucket string) (k known, err error) {
	if k, ok := c.known[bucket]; ok {
		return k, nil
	}
	if k.rules, k.fresh, err = c.rules.get(ctx, bucket); err != nil && !errors.Is(err, object.ErrNoBucket) {
		return k, err
	}
	c.known[bucket] = k
	return k, nil
}

// admit runs a check on a bucket's rules. Before it lets that refuse, it makes sure that they and the caller's grants
// are current. So access that is given counts at once on every gateway, and access that is taken within staleAfter.
func (c *call) admit(ctx context.Context, bucket string, check func(*rules) error) error {
	k, err := c.know(ctx, bucket)
	if err != nil {
		return err
	}
	err = check(k.rules)
	if !errors.Is(err, apierr.AccessDenied) && !errors.Is(err, apierr.QuotaExceeded) && !errors.Is(err, apierr.AccessForbidden) {
		return err
	}
	stale := !k.fresh
	if c.caller.declared != nil && !c.callerRenewed {
		c.callerRenewed, stale = true, true
		if current, err := c.callers.read(ctx, c.caller.id); err == nil && current.declared.Secret == c.caller.declared.Secret {
			c.caller = current
		}
	}
	if !stale {
		return err
	}
	if !k.fresh {
		if k.rules, err = c.rules.read(ctx, bucket); err != nil && !errors.Is(err, object.ErrNoBucket) {
			return err
		}
		c.known[bucket] = known{k.rules, true}
	}
	return check(k.rules)
}

// authorize tells only a caller who would have been allowed that a bucket does not exist.
func (c *call) authorize(ctx context.Context, a action, t target) error {
	return c.admit(ctx, t.bucket, func(r *rules) error {
		switch verdict := c.judge(r, a, t); {
		case verdict != policy.Allow:
			return c.denial(r, verdict, a, t)
		case r == nil:
			return errNoBucket
		}
		return nil
	})
}

// may reports whether an action is allowed by rules that the request has read already.
func (c *call) may(a action, t target) bool {
	return c.judge(c.known[t.bucket].rules, a, t) == policy.Allow
}

// settings returns those of the request's bucket, once it has been authorized.
func (c *call) settings() *object.Settings { return c.known[c.bucket].Settings }

func (c *call) denial(r *rules, verdict policy.Verdict, a action, t target) error {
	switch {
	case c.caller.anonymous():
		return apierr.AccessDenied.New("The request is not signed, and s3:%s on this is not public.", a.on(t))
	case c.caller.readOnly && !c.reads():
		return apierr.AccessDenied.New("This access key is read-only.")
	case verdict != policy.Deny || !c.granted(a, t):
		return apierr.AccessDenied.New("The access key %s has no grant for s3:%s on this.", c.caller.declared.Name, a.on(t))
	case r.badPolicy != nil:
		return apierr.AccessDenied.New("This gateway cannot evaluate the bucket's policy, which its owner can replace. %s", explain(r.badPolicy).Message)
	}
	return apierr.AccessDenied.New("The bucket's policy denies s3:%s on this.", a.on(t))
}

// open returns an object that the caller may read, by an action or by the object's own ACL. That there is none is
// told only to a caller who could have listed it.
func (c *call) open(ctx context.Context, a action, t target) (obj *object.Object, err error) {
	if _, err := c.know(ctx, t.bucket); err != nil {
		c.countFailedRead(err)
		return nil, err
	}
	err = c.admit(ctx, t.bucket, func(r *rules) (err error) {
		verdict := c.judge(r, a, t)
		switch {
		case r == nil && verdict == policy.Allow:
			return errNoBucket
		case r == nil, verdict == policy.Deny:
			return c.denial(r, verdict, a, t)
		}
		obj, err = c.store.OpenVersion(ctx, t.bucket, t.key, t.version)
		absent := errors.Is(err, object.ErrNoObject) || errors.Is(err, object.ErrNoBucket)
		switch {
		case absent && (verdict == policy.Allow && (r.PublicRead() || c.granted(a, t)) || c.judge(r, listBucket, t) == policy.Allow):
		case absent:
			return c.denial(r, policy.Silent, a, t)
		case err == nil && verdict != policy.Allow && (!obj.Public || block(r.Settings).IgnoreACLs):
			obj.Close()
			return c.denial(r, verdict, a, t)
		}
		return err
	})
	return obj, err
}

// countFailedRead is for a request that has failed before its object was looked for.
func (c *call) countFailedRead(err error) {
	if c.operation == "GetObject" {
		c.store.CountFailedRead(c.bucket, err)
	}
}
