package s3_test

import (
	"net/http"
	"strings"
	"testing"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/kofn-io/kofn/test/expect"
)

func TestParametersThatNameNoSubresourceAreIgnored(t *testing.T) {
	s := start(t)
	for _, query := range []string{"Content-Type=image%2Fpng", "response-content-type=image%2Fpng", "customer_id=7&customer_id=8", "prefix=a", "v;1"} {
		s.do("PUT /bucket/k?"+strings.ReplaceAll(query, ";", "%3B"), []byte(query)).is(200)
		s.do("GET /bucket/k?"+strings.ReplaceAll(query, ";", "%3B"), nil).is(200).holds(query)
	}
	s.do("GET /bucket?list-type=2&metadata=true", nil).holds("<KeyCount>1<")
	s.do("GET /bucket/k", nil, "X-Amz-Copy-Source", "bucket/other").is(200)
	s.do("PUT /bucket/k?versionId=null", nil).fails(400, "InvalidArgument")
	s.do("PATCH /bucket/k", nil).fails(405, "MethodNotAllowed")
}

func TestAPlusIsReadAsS3ReadsIt(t *testing.T) {
	s := start(t)
	copied := func(source string) string {
		s.do("PUT /bucket/copy", nil, "X-Amz-Copy-Source", source).is(200)
		return string(s.get("copy"))
	}
	s.do("PUT /bucket/a%2Bb", []byte("plus"), "X-Amz-Acl", "public-read").is(200)
	got := []string{copied("bucket/a+b"), string(s.anonymously("GET /bucket/a+b", nil).body)}
	s.do("PUT /bucket/a%20b", []byte("space"), "X-Amz-Acl", "public-read").is(200)
	got = append(got, copied("bucket/a+b"), string(s.anonymously("GET /bucket/a+b", nil).body), copied("bucket/a%2Bb"))
	// In a path, the signature says which is meant.
	for _, signed := range []string{"a%20b", "a%2Bb"} {
		r := s.request("GET /bucket/"+signed, nil)
		r.URL.Path, r.URL.RawPath = "/bucket/a+b", ""
		got = append(got, string(s.send(r).body))
	}
	if want := "plus plus space space plus space plus"; strings.Join(got, " ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestWhatGoRewritesIsReadAsItWasSent(t *testing.T) {
	s := start(t)
	// Most SDKs sign a tab as a space, and some any white space. Go's signs them as they are.
	for _, note := range []string{"one\ttwo", "one \t two", "one\u00a0two"} {
		r := s.request("PUT /bucket/k", nil, "X-Amz-Meta-Note", "one two")
		r.Header.Set("X-Amz-Meta-Note", note)
		s.send(r).is(200)
		s.do("PUT /bucket/k", nil, "X-Amz-Meta-Note", note).is(200)
		s.do("HEAD /bucket/k", nil).has("X-Amz-Meta-Note", note)
	}
	s.do("PUT /bucket/k", nil, "Pragma", "no-cache", "X-Amz-Tagging", "a=b;c").is(200)
	s.do("HEAD /bucket/k", nil).has("Cache-Control", "")
	s.do("GET /bucket/k?tagging", nil).holds("<Value>b;c<")
	s.do("PUT /bucket/k", nil, "Pragma", "no-cache", "Cache-Control", "no-cache").is(200)
	s.do("HEAD /bucket/k", nil).has("Cache-Control", "no-cache")
}

func TestAnswersAreSpeltAsS3sAndNameTheRightKey(t *testing.T) {
	s := start(t)
	s.put(`R&D <"1'>`+"\t&#34;", nil)
	s.do("GET /bucket", nil).holds("<Key>R&amp;D &lt;&quot;1&apos;&gt;\t&amp;#34;</Key>", "<ETag>&quot;d41d")
	s.do("PUT /other", nil).is(200)
	s.do("PUT /bucket/to", nil, "X-Amz-Copy-Source", "other/from").fails(404, "NoSuchKey").holds("<BucketName>other</BucketName><Key>from</Key>")
	s.do("PUT /bucket/to", nil, "X-Amz-Copy-Source", "absent/from").fails(404, "NoSuchBucket").holds("<BucketName>absent<")
}

func TestSignatureVersion2(t *testing.T) {
	s := start(t)
	presign := func(line string, body []byte, seconds int64, secret string) *http.Request {
		r := s.unsigned(line, body)
		r.Header.Set("Content-Type", "text/plain")
		return signer.PreSignV2(*r, accessKey, secret, seconds, false)
	}
	s.send(presign("PUT /bucket/a%20b", []byte("data"), 60, secretKey)).is(200)
	s.send(presign("GET /bucket/a%20b?response-content-type=a/b", nil, 60, secretKey)).is(200).has("Content-Type", "a/b")
	s.send(signer.SignV2(*s.unsigned("GET /bucket/?prefix=a", nil), accessKey, secretKey, false)).is(200).holds("<Key>a b<")
	s.send(presign("GET /bucket/a%20b", nil, -1, secretKey)).fails(403, "AccessDenied")
	s.send(presign("GET /bucket/a%20b", nil, 60, "wrong")).fails(403, "SignatureDoesNotMatch")
	for _, added := range []string{"acl", "attributes", "versionId=null", "x-amz-acl=public-read", "X-Amz-Copy-Source=bucket/other"} {
		r := presign("PUT /bucket/a%20b", nil, 60, secretKey)
		r.URL.RawQuery += "&" + added
		s.send(r).fails(403, "SignatureDoesNotMatch")
	}
	sameBytes(t, s.get("a b"), []byte("data"))
}

func TestACopyThatChangesOnlyMetadataMovesNoData(t *testing.T) {
	s := start(t)
	parts := [][]byte{randomBytes(1, minPart), []byte("last")}
	expect.Value(s.begin("parts", "", "").add(1, parts[0]).add(2, parts[1]).complete())
	s.put("whole", parts[0])
	for node := range s.Nodes {
		s.stopNode(node)
	}
	for key, want := range map[string]string{"parts": multipartETag(parts...), "whole": etag(parts[0])} {
		out, err := s.sdk.CopyObject(t.Context(), &awss3.CopyObjectInput{
			Bucket: bucket, Key: &key, CopySource: new("bucket/" + key), MetadataDirective: "REPLACE", ContentType: new("a/b"), StorageClass: defaultClass,
		})
		expect.NoError(t, err)
		s.do("HEAD /bucket/"+key, nil).has("Content-Type", "a/b", "X-Amz-Meta-By", "", "ETag", want, "Last-Modified", out.CopyObjectResult.LastModified.Format(http.TimeFormat))
	}
	for _, node := range s.Nodes {
		node.Start()
	}
	s.WaitClean()
}
