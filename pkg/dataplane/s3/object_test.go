package s3_test

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/kofn-io/kofn/test/expect"
)

// Over HTTP the SDK sends checksums in headers. Over HTTPS it sends aws-chunked
// bodies with trailers.
func TestEachChecksumRoundTrips(t *testing.T) {
	plain := start(t)
	data := randomBytes(1, 100_000)
	for _, s := range []*server{plain, plain.withTLS()} {
		for _, algorithm := range []types.ChecksumAlgorithm{"", "CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256", "SHA512"} {
			put, err := s.sdk.PutObject(t.Context(), &awss3.PutObjectInput{
				Bucket: bucket, Key: new("k"), Body: bytes.NewReader(data), ChecksumAlgorithm: algorithm,
			})
			if err != nil || *put.ETag != etag(data) {
				t.Fatalf("%s %s: %+v, %v", s.url, algorithm, put, err)
			}
			got, err := s.sdk.GetObject(t.Context(), &awss3.GetObjectInput{Bucket: bucket, Key: new("k"), ChecksumMode: "ENABLED"})
			expect.NoError(t, err)
			sameBytes(t, readAll(t, got.Body), data)
			if validated, _ := awss3.GetChecksumValidationMetadata(got.ResultMetadata); len(validated.AlgorithmsUsed) != 1 {
				t.Errorf("%s %s: the SDK found no checksum to validate", s.url, algorithm)
			}
		}
	}
}

func TestAWrongDigestLeavesTheOldObject(t *testing.T) {
	s := start(t)
	s.put("k", []byte("old"))
	for name, size := range map[string]int{
		"Content-MD5": 16, "x-amz-checksum-crc32": 4, "x-amz-checksum-crc32c": 4, "x-amz-checksum-crc64nvme": 8,
		"x-amz-checksum-md5": 16, "x-amz-checksum-sha1": 20, "x-amz-checksum-sha256": 32, "x-amz-checksum-sha512": 64,
		"x-amz-checksum-xxhash64": 8, "x-amz-checksum-xxhash3": 8, "x-amz-checksum-xxhash128": 16,
	} {
		for _, length := range []int{0, 3, 100_000} {
			s.do("PUT /bucket/k", randomBytes(1, length), name, encode(randomBytes(2, size))).fails(400, "BadDigest")
		}
	}
	s.do("PUT /bucket/k", []byte("new"), "X-Amz-Content-Sha256", strings.Repeat("0", 64)).fails(400, "XAmzContentSHA256Mismatch")
	sameBytes(t, s.get("k"), []byte("old"))
}

func TestHeadersAndMetadataComeBack(t *testing.T) {
	s := start(t)
	headers := []string{
		"Cache-Control", "max-age=5", "Content-Disposition", `attachment; filename="a b"`, "Content-Encoding", "br",
		"Content-Language", "cy", "Content-Type", "text/x-odd", "Expires", "Thu, 01 Jan 2099 00:00:00 GMT",
		"X-Amz-Meta-Note", "<é> & more", "X-Amz-Storage-Class", coldClass,
	}
	s.do("PUT /bucket/k", []byte("data"), headers...).is(200)
	s.do("GET /bucket/k", nil).is(200).has(headers...)
	s.do("HEAD /bucket/k", nil).is(200).has(headers...).has("Content-Length", "4", "Accept-Ranges", "bytes")
	s.do("GET /bucket?list-type=2", nil).holds("<StorageClass>" + coldClass + "<")
	s.do("GET /bucket/k?response-content-type=a%2Fb&response-cache-control=no-store", nil).
		has("Content-Type", "a/b", "Cache-Control", "no-store", "Content-Language", "cy")
	s.do("GET /bucket/k?response-content-type=a%0D%0ASet-Cookie%3A%20x", nil).fails(400, "InvalidArgument")
	s.do("PUT /bucket/k", nil, "X-Amz-Storage-Class", "GLACIER").fails(400, "InvalidStorageClass")

	s.do("PUT /bucket/k", []byte("<html>")).is(200)
	s.do("GET /bucket/k", nil).has("Content-Type", "binary/octet-stream", "X-Amz-Meta-Note", "", "X-Amz-Storage-Class", defaultClass)
}

func TestTheQueryOverridesEachHeaderThatItRepeats(t *testing.T) {
	s := start(t)
	s.do("PUT /bucket/k?x-amz-meta-a=query&x-amz-meta-b=query", nil, "X-Amz-Meta-A", "header", "X-Amz-Meta-B", "header").is(200)
	s.do("HEAD /bucket/k", nil).has("X-Amz-Meta-A", "query", "X-Amz-Meta-B", "query")
}

func TestRangesAndConditionalReads(t *testing.T) {
	s := start(t)
	data := []byte("0123456789")
	s.put("k", data)
	s.do("GET /bucket/k", nil, "Range", "bytes=-3").is(206).has("Content-Range", "bytes 7-9/10").holds("789")
	s.do("HEAD /bucket/k", nil, "Range", "bytes=2-").is(206).has("Content-Length", "8")
	s.do("GET /bucket/k", nil, "Range", "bytes=10-").fails(416, "InvalidRange").has("Content-Range", "bytes */10")
	s.do("GET /bucket/k", nil, "Range", "bytes=0-1", "If-Range", `"other"`).is(200).holds("0123456789")
	s.do("GET /bucket/k?partNumber=1", nil).is(206).holds("0123456789")
	s.do("GET /bucket/k?partNumber=2", nil).fails(416, "InvalidPartNumber")
	s.do("GET /bucket/k?partNumber=1", nil, "Range", "bytes=0-1").fails(400, "InvalidRequest")

	modified := s.do("HEAD /bucket/k", nil).header.Get("Last-Modified")
	s.do("GET /bucket/k", nil, "If-Modified-Since", modified).is(304).has("ETag", etag(data))
	s.do("GET /bucket/k", nil, "If-None-Match", etag(data)).is(304)
	s.do("GET /bucket/k", nil, "If-Match", `"other"`).fails(412, "PreconditionFailed")
	s.do("GET /bucket/k", nil, "If-Unmodified-Since", "Mon, 01 Jan 2001 00:00:00 GMT").fails(412, "PreconditionFailed")
	s.do("GET /bucket/missing", nil).fails(404, "NoSuchKey")
	s.do("GET /missing/k", nil).fails(404, "NoSuchBucket")
}

func TestOneOfRacingConditionalWritesWins(t *testing.T) {
	s := start(t)
	condition := []string{"If-None-Match", "*"}
	for round := range 4 {
		statuses := make([]int, 8)
		content := func(writer int) []byte { return fmt.Appendf(nil, "round %d, writer %d", round, writer) }
		var wg sync.WaitGroup
		for i := range statuses {
			wg.Go(func() { statuses[i] = s.do("PUT /bucket/lock", content(i), condition...).status })
		}
		wg.Wait()
		winner := slices.Index(statuses, 200)
		if slices.Sort(statuses); !slices.Equal(statuses, []int{200, 412, 412, 412, 412, 412, 412, 412}) {
			t.Fatalf("%v: got %v", condition, statuses)
		}
		sameBytes(t, s.get("lock"), content(winner))
		condition = []string{"If-Match", etag(content(winner))}
	}
	s.do("PUT /bucket/missing", nil, condition...).fails(404, "NoSuchKey")
	s.do("DELETE /bucket/lock", nil, "If-Match", `"other"`).fails(412, "PreconditionFailed")
	s.do("DELETE /bucket/lock", nil, condition...).is(204)
	s.do("DELETE /bucket/lock", nil).is(204)
}

func TestCopy(t *testing.T) {
	s := start(t)
	data := randomBytes(1, 50_000)
	const source = "bucket/a%20b%2Bc%3F"
	s.do("PUT /"+source, data, "X-Amz-Meta-A", "1", "X-Amz-Tagging", "t=1").is(200)
	copyTo := func(target string, headers ...string) *reply {
		return s.do("PUT /"+target, nil, append(headers, "X-Amz-Copy-Source", source)...)
	}

	copyTo("bucket/copy", "X-Amz-Meta-A", "ignored").is(200).holds(strings.Trim(etag(data), `"`))
	s.do("HEAD /bucket/copy", nil).has("X-Amz-Meta-A", "1", "X-Amz-Tagging-Count", "1")
	copyTo("bucket/copy", "X-Amz-Metadata-Directive", "REPLACE", "X-Amz-Meta-B", "2", "X-Amz-Tagging-Directive", "REPLACE",
		"X-Amz-Checksum-Algorithm", "SHA256").holds("<ChecksumSHA256>" + sumOf("SHA256", data))
	s.do("HEAD /bucket/copy", nil).has("X-Amz-Meta-A", "", "X-Amz-Meta-B", "2", "X-Amz-Tagging-Count", "")
	sameBytes(t, s.get("copy"), data)

	copyTo(source).fails(400, "InvalidRequest")
	copyTo(source, "X-Amz-Storage-Class", coldClass).is(200)
	s.do("HEAD /"+source, nil).has("X-Amz-Storage-Class", coldClass, "X-Amz-Meta-A", "1")
	sameBytes(t, s.get("a b+c?"), data)

	copyTo("bucket/copy", "If-None-Match", "*").fails(412, "PreconditionFailed")
	copyTo("bucket/new", "X-Amz-Copy-Source-If-None-Match", etag(data)).fails(412, "PreconditionFailed")
	copyTo("bucket/new", "X-Amz-Metadata-Directive", "MERGE").fails(400, "InvalidArgument")
	copyTo("missing/new").fails(404, "NoSuchBucket")
	s.do("PUT /bucket/new", nil, "X-Amz-Copy-Source", "/bucket/missing").fails(404, "NoSuchKey")
	s.do("PUT /bucket/new", nil, "X-Amz-Copy-Source", "").fails(400, "InvalidArgument")
	s.do("HEAD /bucket/new", nil).is(404)
}

func TestTags(t *testing.T) {
	s := start(t)
	tags := func() map[string]string {
		out, err := s.sdk.GetObjectTagging(t.Context(), &awss3.GetObjectTaggingInput{Bucket: bucket, Key: new("k")})
		expect.NoError(t, err)
		found := map[string]string{}
		for _, tag := range out.TagSet {
			found[*tag.Key] = *tag.Value
		}
		return found
	}
	s.do("PUT /bucket/k", []byte("data"), "X-Amz-Tagging", "a+b=c%26d&empty").is(200)
	if got := tags(); !maps.Equal(got, map[string]string{"a b": "c&d", "empty": ""}) {
		t.Errorf("got %v", got)
	}
	_, err := s.sdk.PutObjectTagging(t.Context(), &awss3.PutObjectTaggingInput{
		Bucket: bucket, Key: new("k"), Tagging: &types.Tagging{TagSet: []types.Tag{{Key: new("<x>"), Value: new("é")}}},
	})
	expect.NoError(t, err)
	if got := tags(); !maps.Equal(got, map[string]string{"<x>": "é"}) {
		t.Errorf("got %v", got)
	}
	s.do("PUT /bucket/k", nil, "X-Amz-Tagging", "a=1&a=2").fails(400, "InvalidTag")
	s.do("PUT /bucket/k", nil, "X-Amz-Tagging", "a&b&c&d&e&f&g&h&i&j&k").fails(400, "InvalidTag")
	s.do("PUT /bucket/k?tagging", []byte("<Other/>")).fails(400, "MalformedXML")
	s.do("DELETE /bucket/missing?tagging", nil).fails(404, "NoSuchKey")
	s.do("DELETE /bucket/k?tagging", nil).is(204)
	if got := tags(); len(got) != 0 {
		t.Errorf("got %v", got)
	}
	sameBytes(t, s.get("k"), []byte("data"))
}

func TestPresignedURLs(t *testing.T) {
	s := start(t)
	presigner := awss3.NewPresignClient(s.sdk, awss3.WithPresignExpires(time.Hour))
	send := func(method, url string, header http.Header, body string) *reply {
		r, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
		expect.NoError(t, err)
		r.Header = header
		return s.send(r)
	}
	put, err := presigner.PresignPutObject(t.Context(), &awss3.PutObjectInput{
		Bucket: bucket, Key: new("a b+c"), Metadata: map[string]string{"by": "url"}, ChecksumSHA256: new(sumOf("SHA256", []byte("data"))),
	})
	expect.NoError(t, err)
	send(put.Method, put.URL, put.SignedHeader, "else").fails(400, "BadDigest")
	send(put.Method, put.URL, put.SignedHeader, "data").is(200)

	get, err := presigner.PresignGetObject(t.Context(), &awss3.GetObjectInput{Bucket: bucket, Key: new("a b+c")})
	expect.NoError(t, err)
	send(get.Method, get.URL, get.SignedHeader, "").is(200).holds("data").has("X-Amz-Meta-By", "url")
	send(http.MethodDelete, get.URL, get.SignedHeader, "").fails(403, "SignatureDoesNotMatch")

	// Other SDKs move every x-amz-* header to the query.
	s.do("PUT /bucket/k?x-amz-meta-by=query&x-amz-checksum-crc32=AAAAAA%3D%3D", []byte("data")).is(200)
	s.do("HEAD /bucket/k", nil).has("X-Amz-Meta-By", "query")
}

func keysOf(objects []types.Object) []string {
	var keys []string
	for _, o := range objects {
		keys = append(keys, aws.ToString(o.Key))
	}
	return keys
}
