package sigv2

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/kofn-io/kofn/test/expect"
)

// FuzzVerify checks that no change to a presigned URL both passes and alters what the request does.
func FuzzVerify(f *testing.F) {
	signed := signer.PreSignV2(*expect.Value(http.NewRequest(http.MethodPut, "http://store.test/b/k?uploadId=1", nil)), "id", "secret", 3600, false).URL
	verify := func(path, rawQuery, authorization string) (url.Values, error) {
		query, _ := url.ParseQuery(rawQuery)
		return query, Verify(Request{
			Method: http.MethodPut, Header: http.Header{"Authorization": {authorization}}, Query: query, Resources: []string{path},
			Covered: func(name string) bool { return name == "uploadId" || name == "acl" },
		}, time.Now(), func(id string) (string, bool) { return "secret", id == "id" })
	}
	if _, err := verify(signed.Path, signed.RawQuery, ""); err != nil {
		f.Fatal(err)
	}
	f.Add(signed.Path, signed.RawQuery, "")
	f.Add(signed.Path, signed.RawQuery+"&acl", "")
	f.Add(signed.Path, "", "AWS :")
	f.Add(signed.Path, "", ":")
	f.Fuzz(func(t *testing.T, path, rawQuery, authorization string) {
		path, _, _ = strings.Cut(path, "?")
		query, err := verify(path, rawQuery, authorization)
		if err == nil && (path != signed.Path || query.Get("uploadId") != "1" || query.Has("acl")) {
			t.Errorf("accepted %s?%s", path, rawQuery)
		}
	})
}
