package s3

import (
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

const (
	metadataPrefix     = "x-amz-meta-"
	storageClassHeader = "X-Amz-Storage-Class"
)

// contentHeaders are kept with an object and sent back with it.
var contentHeaders = []string{"Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-Type", "Expires"}

// newAttributes reads what a request wants kept with a new object.
func newAttributes(header http.Header) (object.Attributes, error) {
	headers, err := storedHeaders(header)
	if err != nil {
		return object.Attributes{}, err
	}
	tags, err := headerTags(header)
	return object.Attributes{Headers: headers, Tags: tags, Public: asksPublic(header)}, err
}

// storedHeaders picks the content headers and user metadata, named as they will
// be sent. Metadata is in lower case, since botocore shows users the case it gets.
func storedHeaders(header http.Header) (map[string]string, error) {
	stored := map[string]string{}
	size := 0
	for name, values := range header {
		value := strings.Join(values, ",")
		if name == "Content-Encoding" {
			value = withoutFraming(value)
		}
		if lower := strings.ToLower(name); strings.HasPrefix(lower, metadataPrefix) {
			name = lower
			size += len(name) - len(metadataPrefix) + len(value)
		} else if value == "" || !slices.Contains(contentHeaders, name) {
			continue
		}
		if !utf8.ValidString(value) {
			return nil, apierr.InvalidArgument.New("The value of %s is not valid UTF-8.", name)
		}
		stored[name] = value
	}
	if size > maxMetadataSize {
		return nil, apierr.MetadataTooLarge.New("User metadata takes %d bytes, and may take at most %d.", size, maxMetadataSize)
	}
	return stored, nil
}

// withoutFraming drops aws-chunked, which describes the request and not the object.
func withoutFraming(encoding string) string {
	codings := slices.DeleteFunc(strings.Split(encoding, ","), func(coding string) bool {
		coding = strings.TrimSpace(coding)
		return coding == "" || strings.EqualFold(coding, "aws-chunked")
	})
	return strings.TrimSpace(strings.Join(codings, ","))
}
