package s3

import (
	"net/http"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

// unsupported lists, by prefix, the headers that ask for something that kofn
// does not do, and the values with which they ask for nothing. Case counts in a value, as it does to a bucket policy.
var unsupported = []struct {
	prefix, feature string
	harmless        []string
}{
	{"x-amz-server-side-encryption", "server-side encryption", nil},
	{"x-amz-copy-source-server-side-encryption", "server-side encryption", nil},
	{"x-amz-object-lock-", "object lock", nil},
	{"x-amz-bucket-object-lock-", "object lock", []string{"false", "False"}},
	{"x-amz-acl", "ACLs other than private and public-read", []string{"", "private", publicRead, "bucket-owner-read", "bucket-owner-full-control"}},
	{"x-amz-grant-", "ACL grants", nil},
	{"x-amz-website-redirect-location", "website hosting", nil},
	{"x-amz-write-offset-bytes", "appending to an object", nil},
	{"x-amz-rename-source", "renaming an object", nil},
	{"x-amz-if-match-", "conditions on size or time", nil},
}

func refuseUnsupported(header http.Header) error {
	for name, values := range header {
		name = strings.ToLower(name)
		for _, u := range unsupported {
			if strings.HasPrefix(name, u.prefix) && !slices.Contains(u.harmless, strings.Join(values, ",")) {
				return apierr.NotImplemented.New("kofn does not implement %s, which %s asks for.", u.feature, name)
			}
		}
	}
	return nil
}
