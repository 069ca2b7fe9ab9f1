package s3_test

import (
	"context"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/kofn-io/kofn/test/expect"
)

func TestBuckets(t *testing.T) {
	s := start(t)
	for _, name := range []string{"ab", "Upper", "a_b", "-ab", "a..b", "a.-b", "127.0.0.1", strings.Repeat("a", 64)} {
		s.do("PUT /"+name, nil).fails(400, "InvalidBucketName")
	}
	s.do("PUT /bucket", nil).fails(409, "BucketAlreadyOwnedByYou")
	s.do("PUT /a.b-c", []byte("<CreateBucketConfiguration><LocationConstraint>eu-west-1</LocationConstraint></CreateBucketConfiguration>")).is(200)
	s.do("PUT /other/", nil).is(200)

	var names []string
	for pages := awss3.NewListBucketsPaginator(s.sdk, &awss3.ListBucketsInput{MaxBuckets: new(int32(2))}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		expect.NoError(t, err)
		for _, b := range page.Buckets {
			names = append(names, *b.Name)
		}
	}
	if !slices.Equal(names, []string{"a.b-c", "bucket", "other"}) {
		t.Errorf("listed %q", names)
	}

	s.put("k", nil)
	s.do("DELETE /bucket", nil).fails(409, "BucketNotEmpty")
	s.do("DELETE /bucket/k", nil).is(204)
	s.do("HEAD /bucket", nil).is(200)
	s.do("DELETE /bucket", nil).is(204)
	s.do("HEAD /bucket", nil).is(404)
	for _, request := range []string{
		"DELETE /bucket", "GET /bucket", "GET /bucket?max-keys=0", "GET /bucket?uploads", "GET /bucket?policy",
		"PUT /bucket/k", "DELETE /bucket/k", "POST /bucket/k?uploads",
	} {
		s.do(request, nil).fails(404, "NoSuchBucket")
	}
}

func TestProbesFindAPrivateUnversionedBucket(t *testing.T) {
	s := start(t)
	s.put("k", nil)
	acl, err := s.sdk.GetObjectAcl(t.Context(), &awss3.GetObjectAclInput{Bucket: bucket, Key: new("k")})
	expect.NoError(t, err)
	if len(acl.Grants) != 1 || acl.Grants[0].Permission != "FULL_CONTROL" || acl.Grants[0].Grantee.Type != "CanonicalUser" || *acl.Grants[0].Grantee.ID != *acl.Owner.ID {
		t.Errorf("got %+v", acl)
	}
	versioning, err := s.sdk.GetBucketVersioning(t.Context(), &awss3.GetBucketVersioningInput{Bucket: bucket})
	if err != nil || versioning.Status != "" {
		t.Errorf("got %+v, %v", versioning, err)
	}
	s.do("GET /bucket?acl", nil).is(200).holds("FULL_CONTROL")
	s.do("GET /bucket?policyStatus", nil).is(200).holds("<IsPublic>false<")
	s.do("GET /bucket?policy", nil).fails(404, "NoSuchBucketPolicy")
	s.do("GET /bucket?object-lock", nil).fails(404, "ObjectLockConfigurationNotFoundError")
}

func TestVersionNull(t *testing.T) {
	s := start(t)
	for _, key := range []string{"a", "b", "c"} {
		s.put(key, []byte(key))
	}
	s.do("GET /bucket/a?versionId=null", nil).is(200)
	s.do("DELETE /bucket/a?versionId=7", nil).fails(400, "InvalidArgument")
	var listed []types.ObjectIdentifier
	for pages := awss3.NewListObjectVersionsPaginator(s.sdk, &awss3.ListObjectVersionsInput{Bucket: bucket, MaxKeys: new(int32(2))}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		expect.NoError(t, err)
		for _, v := range page.Versions {
			if *v.VersionId != "null" || !*v.IsLatest || *v.Size != 1 {
				t.Errorf("got %+v", v)
			}
			listed = append(listed, types.ObjectIdentifier{Key: v.Key, VersionId: v.VersionId})
		}
	}
	s.do("DELETE /bucket/a?versionId=null", nil).is(204)
	_, err := s.sdk.DeleteObjects(t.Context(), &awss3.DeleteObjectsInput{Bucket: bucket, Delete: &types.Delete{Objects: listed[1:]}})
	expect.NoError(t, err)
	s.do("DELETE /bucket", nil).is(204)
}

func TestDeleteObjectsReportsEachKey(t *testing.T) {
	s := start(t)
	s.put("a", nil)
	s.put("b", nil)
	out, err := s.sdk.DeleteObjects(t.Context(), &awss3.DeleteObjectsInput{Bucket: bucket, Delete: &types.Delete{
		Quiet:   new(true),
		Objects: []types.ObjectIdentifier{{Key: new("a"), ETag: new(etag(nil))}, {Key: new("b"), ETag: new(`"other"`)}, {Key: new("missing")}},
	}})
	expect.NoError(t, err)
	if len(out.Deleted) != 0 || len(out.Errors) != 1 || *out.Errors[0].Key != "b" || *out.Errors[0].Code != "PreconditionFailed" {
		t.Errorf("got %+v", out)
	}
	s.do("HEAD /bucket/a", nil).is(404)
	s.do("POST /bucket?delete", []byte("<Delete>"+strings.Repeat("<Object><Key>b</Key></Object>", 1001)+"</Delete>")).fails(400, "MalformedXML")
	s.do("HEAD /bucket/b", nil).is(200)
}

func TestVirtualHostedAddressing(t *testing.T) {
	s := start(t)
	address := strings.TrimPrefix(s.url, "http://")
	transport := &http.Transport{DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, address)
	}}
	defer transport.CloseIdleConnections()
	for _, pathStyle := range []bool{false, true} {
		client := awss3.New(s.sdk.Options(), func(o *awss3.Options) {
			o.BaseEndpoint, o.UsePathStyle, o.HTTPClient = new("http://"+domain+":9000"), pathStyle, &http.Client{Transport: transport}
		})
		_, err := client.PutObject(t.Context(), &awss3.PutObjectInput{Bucket: bucket, Key: new("dir/k"), Body: strings.NewReader("data")})
		expect.NoError(t, err)
		list, err := client.ListObjectsV2(t.Context(), &awss3.ListObjectsV2Input{Bucket: bucket})
		expect.NoError(t, err)
		if !slices.Equal(keysOf(list.Contents), []string{"dir/k"}) {
			t.Errorf("path style %t: listed %q", pathStyle, keysOf(list.Contents))
		}
		sameBytes(t, s.get("dir/k"), []byte("data"))
	}
}

func TestWhatIsNotImplementedChangesNothing(t *testing.T) {
	s := start(t)
	s.put("k", []byte("old"))
	s.do("PUT /empty", nil).is(200)
	for _, request := range []string{"PUT /bucket/k", "DELETE /bucket/k", "POST /bucket/k", "DELETE /empty", "PUT /new"} {
		for _, subresource := range []string{"encryption", "retention", "legal-hold", "object-lock", "renameObject", "restore", "website", "replication"} {
			s.do(request+"?"+subresource, nil).fails(501, "NotImplemented")
		}
		for _, misplaced := range []string{"partNumber=1", "acl&tagging", "versions"} {
			s.do(request+"?"+misplaced, nil).fails(400, "InvalidRequest")
		}
	}
	for name, value := range map[string]string{
		"x-amz-server-side-encryption":                    "AES256",
		"x-amz-server-side-encryption-customer-algorithm": "AES256",
		"x-amz-object-lock-mode":                          "COMPLIANCE",
		"x-amz-object-lock-legal-hold":                    "ON",
		"x-amz-bucket-object-lock-enabled":                "true",
		"x-amz-acl":                                       "public-read-write",
		"x-amz-grant-read":                                "id=someone",
		"x-amz-write-offset-bytes":                        "3",
	} {
		for _, request := range []string{"PUT /bucket/k?", "POST /bucket/k?uploads&", "PUT /new?"} {
			s.do(request, nil, name, value).fails(501, "NotImplemented")
			s.do(request+name+"="+value, nil).fails(501, "NotImplemented")
		}
	}
	s.do("PUT /bucket/k?uploadId=1", nil).fails(400, "InvalidRequest")
	s.do("PUT /bucket/k?policy", nil).fails(400, "InvalidRequest")
	s.do("PUT /bucket/k", nil, "If-None-Match", `"tag"`).fails(501, "NotImplemented")

	sameBytes(t, s.get("k"), []byte("old"))
	s.do("HEAD /empty", nil).is(200)
	s.do("HEAD /new", nil).is(404)
	s.do("PUT /bucket/k", nil, "x-amz-acl", "private").is(200)
}
