package s3_test

// Each test here is a mistake that another S3 server made and that hurt its users.

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"

	"github.com/kofn-io/kofn/test/expect"
)

func TestChunkedFramingIsNotStored(t *testing.T) {
	s := start(t)
	secure := s.withTLS()
	data := randomBytes(1, 200_000)
	putWithMinio := func(options minio.PutObjectOptions) func() {
		return func() {
			_, err := s.minio().PutObject(t.Context(), *bucket, "k", bytes.NewReader(data), int64(len(data)), options)
			expect.NoError(t, err)
		}
	}
	for form, put := range map[string]func(){
		"STREAMING-UNSIGNED-PAYLOAD-TRAILER":         func() { secure.put("k", data) },
		"STREAMING-AWS4-HMAC-SHA256-PAYLOAD":         putWithMinio(minio.PutObjectOptions{SendContentMd5: true}),
		"STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER": putWithMinio(minio.PutObjectOptions{Checksum: minio.ChecksumCRC32C}),
	} {
		put()
		if sent := s.seen.last().Header.Get("X-Amz-Content-Sha256"); sent != form {
			t.Errorf("meant to test %s, but the client sent %s", form, sent)
		}
		sameBytes(t, s.get("k"), data)
		s.do("DELETE /bucket/k", nil).is(204)
	}
}

func TestAWSChunkedDoesNotStayInContentEncoding(t *testing.T) {
	s := start(t).withTLS()
	for _, encoding := range []*string{nil, new("br")} {
		_, err := s.sdk.PutObject(t.Context(), &awss3.PutObjectInput{Bucket: bucket, Key: new("k"), Body: strings.NewReader("data"), ContentEncoding: encoding})
		expect.NoError(t, err)
		if sent := s.seen.last().Header.Values("Content-Encoding"); !strings.Contains(strings.Join(sent, ","), "aws-chunked") {
			t.Errorf("the client sent Content-Encoding %q", sent)
		}
		s.do("HEAD /bucket/k", nil).has("Content-Encoding", aws.ToString(encoding))
	}
}

func TestMultipartCRC64NVMECoversTheWholeObject(t *testing.T) {
	s := start(t)
	data := randomBytes(1, minPart+77)
	out, err := s.begin("k", "CRC64NVME", "").add(1, data[:minPart]).add(2, data[minPart:]).complete()
	expect.NoError(t, err)
	want := sumOf("CRC64NVME", data)
	if aws.ToString(out.ChecksumCRC64NVME) != want {
		t.Errorf("got %s, want %s", aws.ToString(out.ChecksumCRC64NVME), want)
	}
	s.do("HEAD /bucket/k", nil, "X-Amz-Checksum-Mode", "ENABLED").has("X-Amz-Checksum-Crc64nvme", want, "X-Amz-Checksum-Type", "FULL_OBJECT")
	s.do("POST /bucket/k?uploads", nil, "X-Amz-Checksum-Algorithm", "CRC64NVME", "X-Amz-Checksum-Type", "COMPOSITE").fails(400, "InvalidRequest")
}

func TestARangedGetHasNoWholeChecksum(t *testing.T) {
	s := start(t)
	data := []byte("0123456789")
	s.put("k", data)
	s.do("GET /bucket/k", nil, "X-Amz-Checksum-Mode", "ENABLED").has("X-Amz-Checksum-Crc32", sumOf("CRC32", data))
	s.do("GET /bucket/k", nil, "X-Amz-Checksum-Mode", "ENABLED", "Range", "bytes=0-4").is(206).has("X-Amz-Checksum-Crc32", "")
}

func TestDeleteObjectsTakesCRC32WithoutContentMD5(t *testing.T) {
	s := start(t)
	s.put("k", nil)
	s.do("POST /bucket?delete", []byte("<Delete><Object><Key>k</Key></Object></Delete>"), "X-Amz-Checksum-Crc32", "AAAAAA==").fails(400, "BadDigest")
	s.do("HEAD /bucket/k", nil).is(200)

	_, err := s.sdk.DeleteObjects(t.Context(), &awss3.DeleteObjectsInput{
		Bucket: bucket, Delete: &types.Delete{Objects: []types.ObjectIdentifier{{Key: new("k")}}},
	})
	expect.NoError(t, err)
	if sent := s.seen.last().Header; sent.Get("Content-Md5") != "" || sent.Get("X-Amz-Checksum-Crc32") == "" {
		t.Errorf("the client sent %v", sent)
	}
	s.do("HEAD /bucket/k", nil).is(404)
}

func TestAnEmptyPutGets100Continue(t *testing.T) {
	s := start(t)
	conn := s.dial(s.request("PUT /bucket/k", nil, "Expect", "100-continue"), 0)
	conn.reply().is(100)
	conn.reply().is(200).has("ETag", etag(nil))
}

func TestURLEncodingKeepsPlusApartFromSpace(t *testing.T) {
	s := start(t)
	for _, key := range []string{"a b+/c d+/e", "a b+/f+g h", "a+b /x"} {
		s.put(key, nil)
	}
	for _, form := range []string{"", "&list-type=2", "&versions"} {
		s.do("GET /bucket?encoding-type=url&delimiter=%2F&prefix=a%20b%2B%2F"+form, nil).is(200).holds(
			"<Prefix>a%20b%2B/</Prefix>", "<Prefix>a%20b%2B/c%20d%2B/</Prefix>", "<Key>a%20b%2B/f%2Bg%20h</Key>", "<EncodingType>url<")
	}
	s.do("GET /bucket?encoding-type=url&delimiter=%2F&max-keys=1&marker=a%20", nil).holds("<Marker>a%20<", "<NextMarker>a%20b%2B/<")
}

func TestPagingResumesPastACommonPrefix(t *testing.T) {
	s := start(t)
	for _, key := range []string{"a", "b/1", "b/2", "b/\U0010FFFF", "b0", "c/1", "c/2"} {
		s.put(key, nil)
	}
	for _, useV1 := range []bool{false, true} {
		var listed []string
		for entry := range s.minio().ListObjectsIter(t.Context(), *bucket, minio.ListObjectsOptions{MaxKeys: 1, UseV1: useV1}) {
			expect.NoError(t, entry.Err)
			if listed = append(listed, entry.Key); len(listed) > 10 {
				break
			}
		}
		if !slices.Equal(listed, []string{"a", "b/", "b0", "c/"}) {
			t.Errorf("V1 %t: listed %q", useV1, listed)
		}
	}
}

func TestPathsAreNeverCleaned(t *testing.T) {
	s := start(t)
	keys := []string{
		".", "..", "../../etc/passwd", "/", "//", "/a", "a", "a/", "a//b", "a/b", "a/./b", "a/../b", "b", `a\b`, "a%2Fb",
		" ", "?#&=;", "\x00", "\x01\r\n\t", "é", "e\u0301", strings.Repeat("é", 512),
	}
	for _, key := range keys {
		s.put(key, []byte(key))
	}
	for _, key := range keys {
		sameBytes(t, s.get(key), []byte(key))
	}
	out, err := s.sdk.ListObjectsV2(t.Context(), &awss3.ListObjectsV2Input{Bucket: bucket, EncodingType: "url"})
	expect.NoError(t, err)
	listed := keysOf(out.Contents)
	for i := range listed {
		listed[i], err = url.QueryUnescape(listed[i])
		expect.NoError(t, err)
	}
	if slices.Sort(keys); !slices.Equal(listed, keys) {
		t.Errorf("listed %q, want %q", listed, keys)
	}
}

func TestMultipartETags(t *testing.T) {
	s := start(t)
	parts := [][]byte{randomBytes(1, minPart), []byte("tail")}
	u := s.begin("k", "", "").add(1, parts[0]).add(2, parts[1])
	for i, part := range u.parts {
		if *part.ETag != etag(parts[i]) {
			t.Errorf("part %d has ETag %s, which is not its MD5", i+1, *part.ETag)
		}
	}
	_, err := u.complete()
	expect.NoError(t, err)
	s.do("HEAD /bucket/k", nil).has("ETag", multipartETag(parts...))
}

func multipartETag(parts ...[]byte) string {
	var digests []byte
	for _, part := range parts {
		digests = append(digests, rawSum("MD5", part)...)
	}
	return fmt.Sprintf(`"%x-%d"`, rawSum("MD5", digests), len(parts))
}

func TestReencodingKeepsTheETagBetweenRanges(t *testing.T) {
	s := start(t)
	data := randomBytes(1, minPart+50_000)
	s.put("plain", data)
	_, err := s.begin("parts", "", "").add(1, data[:minPart]).add(2, data[minPart:]).complete()
	expect.NoError(t, err)
	heads := map[string]*reply{}
	for _, key := range []string{"plain", "parts"} {
		heads[key] = s.do("GET /bucket/"+key, nil, "Range", "bytes=0-999").is(206)
	}
	s.reencode(6, 2, 1)
	for key, head := range heads {
		rest := s.do("GET /bucket/"+key, nil, "Range", "bytes=1000-", "If-Match", head.header.Get("ETag")).
			is(206).has("Last-Modified", head.header.Get("Last-Modified"))
		sameBytes(t, slices.Concat(head.body, rest.body), data)
	}
}

func TestAChunkSignedDirectoryMarkerIsEmpty(t *testing.T) {
	s := start(t)
	r := s.chunkSigned("PUT /bucket/dir/", nil)
	framed := readAll(t, r.Body)
	if !bytes.HasPrefix(framed, []byte("0;chunk-signature=")) {
		t.Fatalf("the body is %q", framed)
	}
	r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(framed)), int64(len(framed))
	s.send(r).is(200).has("ETag", etag(nil))
	s.do("GET /bucket/dir/", nil).is(200).has("Content-Length", "0")
}

func TestMinioGoFindsTheLocationAndAGMTDate(t *testing.T) {
	s := start(t)
	s.put("k", []byte("data"))
	obj, err := s.minio().GetObject(t.Context(), *bucket, "k", minio.GetObjectOptions{})
	expect.NoError(t, err)
	sameBytes(t, readAll(t, obj), []byte("data"))
	if !slices.ContainsFunc(s.seen.all(), func(r *http.Request) bool { return r.URL.Query().Has("location") }) {
		t.Error("the client did not ask for the location")
	}
	// TestMain has moved the local zone hours away from GMT.
	head := s.do("HEAD /bucket/k", nil)
	modified, err := time.Parse(http.TimeFormat, head.header.Get("Last-Modified"))
	if err != nil || time.Since(modified).Abs() > time.Hour {
		t.Errorf("Last-Modified is %s: %v", head.header.Get("Last-Modified"), err)
	}
	s.do("GET /bucket", nil).holds("<LastModified>" + modified.Format("2006-01-02T15:04:05.000Z"))
}

// botocore hands the names of metadata to its users in the case that it got them.
func TestMetadataNamesAreSentInLowerCase(t *testing.T) {
	s := start(t)
	s.do("PUT /bucket/k", nil, "X-Amz-Meta-Mixed-Case", "v").is(200)
	raw, err := io.ReadAll(s.dial(s.request("HEAD /bucket/k", nil, "Connection", "close"), 0))
	if err != nil || !bytes.Contains(raw, []byte("\nx-amz-meta-mixed-case: v\r")) {
		t.Errorf("got %s, %v", raw, err)
	}
}
