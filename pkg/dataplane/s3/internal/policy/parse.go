package policy

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/strictjson"
)

// maxSize is that of a policy's text, as on AWS.
const maxSize = 20 << 10

type members = map[string]json.RawMessage

// Parse reads the policy of a bucket. Its error is an [apierr.Error] that names the element at fault.
func Parse(text, bucket string) (*Policy, error) {
	p, err := parse(text, bucket)
	if err != nil {
		return nil, apierr.MalformedPolicy.New("The policy is refused: %v.", err)
	}
	return p, nil
}

func parse(text, bucket string) (*Policy, error) {
	if len(text) > maxSize {
		return nil, fmt.Errorf("it is larger than %d bytes", maxSize)
	}
	document, err := object([]byte(text), "Version", "Id", "Statement")
	if err != nil {
		return nil, err
	}
	if version, _ := strictjson.Text(document["Version"]); document["Version"] != nil && version != "2012-10-17" && version != "2008-10-17" {
		return nil, errors.New("its Version must be 2012-10-17")
	}
	list := strictjson.List(document["Statement"])
	if document["Statement"] == nil || len(list) == 0 {
		return nil, errors.New("it has no Statement")
	}
	p := &Policy{statements: make([]statement, len(list))}
	for i, raw := range list {
		if err := p.statements[i].parse(raw, bucket); err != nil {
			return nil, fmt.Errorf("statement %d: %w", i+1, err)
		}
	}
	return p, nil
}

// object refuses a member that is not among the known.
func object(data []byte, known ...string) (members, error) {
	m, err := strictjson.Object(data)
	for _, name := range slices.Sorted(maps.Keys(m)) {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("kofn does not evaluate the element %q", name)
		}
	}
	return m, err
}

// texts refuses variables, which would otherwise be taken as they are written.
func texts(name string, value json.RawMessage) ([]string, error) {
	list, ok := strictjson.Texts(value)
	if !ok {
		return nil, fmt.Errorf("%s must be a string, or a list of at least one", name)
	}
	if i := slices.IndexFunc(list, func(text string) bool { return strings.Contains(text, "${") }); i >= 0 {
		return nil, fmt.Errorf("kofn does not evaluate policy variables, as in %q", list[i])
	}
	return list, nil
}

func (s *statement) parse(raw json.RawMessage, bucket string) error {
	m, err := object(raw, "Sid", "Effect", "Principal", "Action", "NotAction", "Resource", "NotResource", "Condition")
	if err != nil {
		return err
	}
	effect, _ := strictjson.Text(m["Effect"])
	if s.deny = effect == "Deny"; !s.deny && effect != "Allow" {
		return errors.New("its Effect must be Allow or Deny")
	}
	if err := s.parsePrincipal(m["Principal"]); err != nil {
		return err
	}
	if s.actions, err = parsePatterns(m, "Action", parseAction); err != nil {
		return err
	}
	if s.resources, err = parsePatterns(m, "Resource", func(text string) (string, error) { return parseResource(text, bucket) }); err != nil {
		return err
	}
	if !s.actions.negated && !s.resources.negated && !s.canApply(bucket) {
		return fmt.Errorf("no action applies to any of its resources; the bucket is %s%s, and its objects are %[1]s%[2]s/*", resourcePrefix, bucket)
	}
	if m["Condition"] != nil {
		s.conditions, err = parseConditions(m["Condition"])
	}
	return err
}

func (s *statement) parsePrincipal(raw json.RawMessage) error {
	if raw == nil {
		return errors.New("it has no Principal")
	}
	if text, isText := strictjson.Text(raw); isText {
		if s.everyone = text == "*"; !s.everyone {
			return errors.New(`its Principal must be "*", or an object with the member AWS`)
		}
		return nil
	}
	m, err := object(raw, "AWS")
	if err != nil {
		return fmt.Errorf("its Principal: %w", err)
	}
	names, err := texts("its Principal's AWS", m["AWS"])
	const prefix = "arn:aws:iam::" + Account + ":"
	for _, name := range names {
		switch user, isUser := strings.CutPrefix(name, prefix+"user/"); {
		case name == "*":
			s.everyone = true
		case name == Account || name == prefix+"root":
			s.account = true
		case isUser && user != "" && !strings.ContainsAny(user, "*?"):
			s.users = append(s.users, user)
		default:
			return fmt.Errorf("the principal %q is not *, %sroot or %[2]suser/NAME", name, prefix)
		}
	}
	return err
}

func parsePatterns(m members, name string, parse func(string) (string, error)) (p patterns, err error) {
	if p.negated = m["Not"+name] != nil; p.negated == (m[name] != nil) {
		return p, fmt.Errorf("it must have either %s or Not%[1]s", name)
	} else if p.negated {
		name = "Not" + name
	}
	p.list, err = texts(name, m[name])
	for i := 0; i < len(p.list) && err == nil; i++ {
		p.list[i], err = parse(p.list[i])
	}
	return p, err
}

func parseAction(text string) (string, error) {
	pattern, ok := strings.CutPrefix(strings.ToLower(text), "s3:")
	matches := func(action string) bool { return glob(pattern, action) }
	if !ok && text != "*" || !slices.ContainsFunc(bucketActions, matches) && !slices.ContainsFunc(objectActions, matches) {
		return "", fmt.Errorf("%q is no action on a bucket or its objects", text)
	}
	return pattern, nil
}

const resourcePrefix = "arn:aws:s3:::"

func parseResource(text, bucket string) (string, error) {
	pattern, ok := strings.CutPrefix(text, resourcePrefix)
	if name, _, _ := strings.Cut(pattern, "/"); !ok || !glob(name, bucket) {
		return "", fmt.Errorf("the resource %q is neither %s%s nor within it", text, resourcePrefix, bucket)
	}
	return pattern, nil
}

// canApply catches the common slip of naming a bucket for its objects, by which a Deny would deny nothing.
func (s *statement) canApply(bucket string) bool {
	onObjects := slices.ContainsFunc(s.resources.list, func(pattern string) bool { return strings.ContainsAny(pattern, "/*") })
	return onObjects && slices.ContainsFunc(objectActions, s.actions.match) || s.resources.match(bucket) && slices.ContainsFunc(bucketActions, s.actions.match)
}

// These include actions for which kofn has no operation. Whatever a policy says of one, its requests are refused.
var (
	objectActions = strings.Fields(strings.ToLower(`
		AbortMultipartUpload BypassGovernanceRetention DeleteObject DeleteObjectTagging DeleteObjectVersion DeleteObjectVersionTagging
		GetObject GetObjectAcl GetObjectAttributes GetObjectLegalHold GetObjectRetention GetObjectTagging GetObjectTorrent
		GetObjectVersion GetObjectVersionAcl GetObjectVersionAttributes GetObjectVersionForReplication GetObjectVersionTagging
		ListMultipartUploadParts PutObject PutObjectAcl PutObjectLegalHold PutObjectRetention PutObjectTagging
		PutObjectVersionAcl PutObjectVersionTagging ReplicateDelete ReplicateObject ReplicateTags RestoreObject`))
	bucketActions = strings.Fields(strings.ToLower(`
		CreateBucket DeleteBucket DeleteBucketPolicy DeleteBucketWebsite ListBucket ListBucketMultipartUploads ListBucketVersions
		GetAccelerateConfiguration GetBucketAcl GetBucketCORS GetBucketLocation GetBucketLogging GetBucketNotification
		GetBucketObjectLockConfiguration GetBucketOwnershipControls GetBucketPolicy GetBucketPolicyStatus GetBucketPublicAccessBlock
		GetBucketRequestPayment GetBucketTagging GetBucketVersioning GetBucketWebsite GetEncryptionConfiguration
		GetLifecycleConfiguration GetReplicationConfiguration
		PutAccelerateConfiguration PutBucketAcl PutBucketCORS PutBucketLogging PutBucketNotification PutBucketObjectLockConfiguration
		PutBucketOwnershipControls PutBucketPolicy PutBucketPublicAccessBlock PutBucketRequestPayment PutBucketTagging
		PutBucketVersioning PutBucketWebsite PutEncryptionConfiguration PutLifecycleConfiguration PutReplicationConfiguration`))
)
