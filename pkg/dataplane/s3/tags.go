package s3

import (
	"context"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

func tagging(tags map[string]string) wire.Tagging {
	return wire.Tagging{TagSet: &wire.TagSet{Tags: wire.Tags(tags)}}
}

func parseTagging(data []byte, limit int) (map[string]string, error) {
	var doc wire.Tagging
	if err := wire.Unmarshal(data, &doc); err != nil {
		return nil, err
	}
	if doc.TagSet == nil {
		return nil, apierr.MalformedXML.New("The Tagging document has no TagSet.")
	}
	return checkTags(doc.TagSet.Tags, limit)
}

func (c *call) readTags(limit int) (map[string]string, error) {
	data, err := c.readSmallBody()
	if err != nil {
		return nil, err
	}
	return parseTagging(data, limit)
}

func (c *call) getTags(ctx context.Context) error {
	info, err := c.stat(ctx)
	if err != nil {
		return err
	}
	return c.send(tagging(info.Tags))
}

func (c *call) putTags(ctx context.Context) error {
	tags, err := c.readTags(maxTags)
	if err != nil {
		return err
	}
	return c.amend(ctx, http.StatusOK, func(a *object.Attributes) { a.Tags = tags })
}

func (c *call) deleteTags(ctx context.Context) error {
	return c.amend(ctx, http.StatusNoContent, func(a *object.Attributes) { a.Tags = nil })
}

func showBucketTags(s *object.Settings) (wire.Document, error) {
	if len(s.Tags) == 0 {
		return nil, apierr.NoSuchTagSet.New("The bucket has no tags.")
	}
	return tagging(s.Tags), nil
}

func (c *call) putBucketTags(ctx context.Context) error {
	tags, err := c.readTags(maxBucketTags)
	if err != nil {
		return err
	}
	return c.configure(ctx, http.StatusNoContent, func(s *object.Settings) error { s.Tags = tags; return nil })
}

func clearBucketTags(s *object.Settings) error { s.Tags = nil; return nil }

// headerTags reads x-amz-tagging.
func headerTags(header http.Header) (map[string]string, error) {
	query, err := parseQuery(header.Get("X-Amz-Tagging"))
	if err != nil {
		return nil, apierr.InvalidArgument.New("x-amz-tagging must be encoded like the query of a URL.")
	}
	var list []wire.Tag
	for key, values := range query {
		for _, value := range values {
			list = append(list, wire.Tag{Key: key, Value: value})
		}
	}
	return checkTags(list, maxTags)
}

func checkTags(list []wire.Tag, limit int) (map[string]string, error) {
	if len(list) > limit {
		return nil, apierr.InvalidTag.New("There are %d tags, and may be at most %d.", len(list), limit)
	}
	tags := make(map[string]string, len(list))
	for _, tag := range list {
		if tag.Key == "" || !validTagText(tag.Key, maxTagKey) {
			return nil, apierr.InvalidTag.New("A tag's key must be 1 to %d printable characters.", maxTagKey)
		}
		if !validTagText(tag.Value, maxTagValue) {
			return nil, apierr.InvalidTag.New("The value of tag %q must be at most %d printable characters.", tag.Key, maxTagValue)
		}
		if _, repeated := tags[tag.Key]; repeated {
			return nil, apierr.InvalidTag.New("The tag %q is given more than once.", tag.Key)
		}
		tags[tag.Key] = tag.Value
	}
	return tags, nil
}

func validTagText(text string, limit int) bool {
	return utf8.ValidString(text) && utf8.RuneCountInString(text) <= limit &&
		!strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsGraphic(c) })
}
