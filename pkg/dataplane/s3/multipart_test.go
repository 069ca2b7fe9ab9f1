package s3_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/test/expect"
)

const minPart = 5 << 20

// upload is a multipart upload in progress.
type upload struct {
	*server
	key       string
	id        *string
	algorithm types.ChecksumAlgorithm
	parts     []types.CompletedPart
}

func (s *server) begin(key string, algorithm types.ChecksumAlgorithm, kind types.ChecksumType) *upload {
	s.t.Helper()
	out, err := s.sdk.CreateMultipartUpload(s.t.Context(), &awss3.CreateMultipartUploadInput{
		Bucket: bucket, Key: &key, ChecksumAlgorithm: algorithm, ChecksumType: kind, Metadata: map[string]string{"by": "parts"},
	})
	expect.NoError(s.t, err)
	return &upload{server: s, key: key, id: out.UploadId, algorithm: algorithm}
}

func (u *upload) add(number int32, data []byte) *upload {
	u.t.Helper()
	out, err := u.sdk.UploadPart(u.t.Context(), &awss3.UploadPartInput{
		Bucket: bucket, Key: &u.key, UploadId: u.id, PartNumber: &number, Body: bytes.NewReader(data), ChecksumAlgorithm: u.algorithm,
	})
	expect.NoError(u.t, err)
	u.parts = append(u.parts, types.CompletedPart{
		PartNumber: &number, ETag: out.ETag,
		ChecksumCRC32: out.ChecksumCRC32, ChecksumCRC64NVME: out.ChecksumCRC64NVME, ChecksumSHA256: out.ChecksumSHA256,
	})
	return u
}

func (u *upload) complete(edits ...func(*awss3.CompleteMultipartUploadInput)) (*awss3.CompleteMultipartUploadOutput, error) {
	in := &awss3.CompleteMultipartUploadInput{
		Bucket: bucket, Key: &u.key, UploadId: u.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: slices.Clone(u.parts)},
	}
	for _, edit := range edits {
		edit(in)
	}
	return u.sdk.CompleteMultipartUpload(u.t.Context(), in)
}

func TestCompositeChecksumsAndReadsByPart(t *testing.T) {
	s := start(t)
	first, last := randomBytes(1, minPart), randomBytes(2, 1000)
	u := s.begin("k", "SHA256", "").add(3, []byte("replaced")).add(5, []byte("left out"))
	u.parts = nil
	out, err := u.add(3, first).add(10000, last).complete()
	expect.NoError(t, err)
	want := sumOf("SHA256", slices.Concat(rawSum("SHA256", first), rawSum("SHA256", last)))
	if aws.ToString(out.ChecksumSHA256) != want+"-2" || out.ChecksumType != "COMPOSITE" {
		t.Errorf("got %s %s, want %s-2", out.ChecksumType, aws.ToString(out.ChecksumSHA256), want)
	}
	sameBytes(t, s.get("k"), slices.Concat(first, last))

	part := s.do("GET /bucket/k?partNumber=2", nil, "X-Amz-Checksum-Mode", "ENABLED").is(206).has(
		"X-Amz-Mp-Parts-Count", "2", "X-Amz-Checksum-Sha256", sumOf("SHA256", last), "X-Amz-Meta-By", "parts",
		"Content-Range", fmt.Sprintf("bytes %d-%d/%d", minPart, minPart+999, minPart+1000))
	sameBytes(t, part.body, last)

	attributes, err := s.sdk.GetObjectAttributes(t.Context(), &awss3.GetObjectAttributesInput{
		Bucket: bucket, Key: new("k"), MaxParts: new(int32(1)), ObjectAttributes: types.ObjectAttributes("").Values(),
	})
	expect.NoError(t, err)
	parts := attributes.ObjectParts
	if *attributes.ObjectSize != minPart+1000 || *attributes.Checksum.ChecksumSHA256 != want || `"`+*attributes.ETag+`"` != *out.ETag ||
		*parts.TotalPartsCount != 2 || !*parts.IsTruncated || *parts.Parts[0].ChecksumSHA256 != sumOf("SHA256", first) {
		t.Errorf("got %+v with %+v", attributes, parts)
	}

	// A client whose response was lost asks again.
	if again, err := u.complete(); err != nil || *again.ETag != *out.ETag {
		t.Errorf("a repeated completion gave %+v, %v", again, err)
	}
}

// A download by parts would otherwise cost the square of their number.
func TestAReadOfOnePartNeedsNoOtherPartsRecord(t *testing.T) {
	s, part := start(t), randomBytes(1, minPart)
	u := s.begin("k", "SHA256", "").add(1, part).add(2, part).add(3, nil)
	expect.Value(u.complete())
	for _, number := range []int{1, 3} {
		key := fmt.Sprintf("/kofn/p/%s/%05d", *u.id, number)
		if expect.Value(s.Etcd.Put(t.Context(), key, "\x01rot", clientv3.WithPrevKV())).PrevKv == nil {
			t.Fatalf("there was no record at %s", key)
		}
	}
	got := s.do("GET /bucket/k?partNumber=2", nil, "X-Amz-Checksum-Mode", "ENABLED").is(206).has("X-Amz-Checksum-Sha256", sumOf("SHA256", part))
	sameBytes(t, got.body, part)
}

func TestARefusedCompletionLeavesTheUploadOpen(t *testing.T) {
	type input = awss3.CompleteMultipartUploadInput
	s := start(t)
	s.put("k", []byte("old"))
	first := randomBytes(1, minPart)
	u := s.begin("k", "CRC32", "FULL_OBJECT").add(1, first).add(2, []byte("small")).add(3, []byte("last"))
	_, err := u.complete()
	wantCode(t, err, "EntityTooSmall")
	u.parts = u.parts[:2]
	for _, tt := range []struct {
		code string
		edit func(*input)
	}{
		{"MalformedXML", func(in *input) { in.MultipartUpload.Parts = nil }},
		{"InvalidPartOrder", func(in *input) { slices.Reverse(in.MultipartUpload.Parts) }},
		{"InvalidPart", func(in *input) { in.MultipartUpload.Parts[1].PartNumber = new(int32(4)) }},
		{"InvalidPart", func(in *input) { in.MultipartUpload.Parts[1].ETag = new(etag(nil)) }},
		{"InvalidPart", func(in *input) { in.MultipartUpload.Parts[1].ChecksumCRC32 = new("AAAAAA==") }},
		{"BadDigest", func(in *input) { in.ChecksumCRC32 = new("AAAAAA==") }},
		{"InvalidRequest", func(in *input) { in.MpuObjectSize = new(int64(1)) }},
		{"InvalidRequest", func(in *input) { in.ChecksumType = "COMPOSITE" }},
		{"PreconditionFailed", func(in *input) { in.IfNoneMatch = new("*") }},
		{"NoSuchUpload", func(in *input) { in.Key = new("other") }},
	} {
		_, err := u.complete(tt.edit)
		wantCode(t, err, tt.code)
	}
	s.do("PUT /bucket/k?partNumber=10001&uploadId="+*u.id, nil).fails(400, "InvalidArgument")
	s.do("PUT /bucket/k?partNumber=1&uploadId="+*u.id, nil, "X-Amz-Checksum-Sha1", sumOf("SHA1", nil)).fails(400, "InvalidRequest")
	s.do("PUT /bucket/k?partNumber=1&uploadId="+*u.id, []byte("x"), "X-Amz-Checksum-Crc32", "AAAAAA==").fails(400, "BadDigest")
	sameBytes(t, s.get("k"), []byte("old"))

	whole := slices.Concat(first, []byte("small"))
	_, err = u.complete(func(in *input) { in.ChecksumCRC32, in.IfMatch = new(sumOf("CRC32", whole)), new(etag([]byte("old"))) })
	expect.NoError(t, err)
	sameBytes(t, s.get("k"), whole)
}

func TestUploadPartCopy(t *testing.T) {
	s := start(t)
	data := randomBytes(1, minPart+100)
	s.put("source", data)
	u := s.begin("k", "", "")
	for i, span := range []*string{nil, new("bytes=10-19")} {
		number := int32(i + 1)
		out, err := s.sdk.UploadPartCopy(t.Context(), &awss3.UploadPartCopyInput{
			Bucket: bucket, Key: &u.key, UploadId: u.id, PartNumber: &number, CopySource: new("bucket/source"), CopySourceRange: span,
		})
		expect.NoError(t, err)
		u.parts = append(u.parts, types.CompletedPart{PartNumber: &number, ETag: out.CopyPartResult.ETag})
	}
	s.do("PUT /bucket/k?partNumber=3&uploadId="+*u.id, nil, "X-Amz-Copy-Source", "bucket/source", "X-Amz-Copy-Source-Range", "bytes=0-99999999").
		fails(400, "InvalidArgument")
	_, err := u.complete()
	expect.NoError(t, err)
	sameBytes(t, s.get("k"), slices.Concat(data, data[10:20]))
}

func TestListAndAbortUploads(t *testing.T) {
	s := start(t)
	u := s.begin("a", "", "").add(300, nil).add(2, []byte("two")).add(10, []byte("ten"))
	var numbers []int32
	for pages := awss3.NewListPartsPaginator(s.sdk, &awss3.ListPartsInput{Bucket: bucket, Key: &u.key, UploadId: u.id, MaxParts: new(int32(2))}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		expect.NoError(t, err)
		for _, part := range page.Parts {
			numbers = append(numbers, *part.PartNumber)
		}
	}
	if !slices.Equal(numbers, []int32{2, 10, 300}) {
		t.Errorf("listed parts %v", numbers)
	}

	for _, key := range []string{"a", "a", "dir/x", "dir/y", "z"} {
		s.begin(key, "", "")
	}
	list := func() string {
		var entries []string
		in := &awss3.ListMultipartUploadsInput{Bucket: bucket, Delimiter: new("/"), MaxUploads: new(int32(1))}
		for pages := awss3.NewListMultipartUploadsPaginator(s.sdk, in); pages.HasMorePages(); {
			page, err := pages.NextPage(t.Context())
			expect.NoError(t, err)
			for _, found := range page.Uploads {
				entries = append(entries, *found.Key)
			}
			for _, prefix := range page.CommonPrefixes {
				entries = append(entries, *prefix.Prefix)
			}
		}
		return strings.Join(entries, " ")
	}
	if got := list(); got != "a a a dir/ z" {
		t.Errorf("listed uploads %s", got)
	}
	s.do("DELETE /bucket/a?uploadId="+*u.id, nil).is(204)
	if got := list(); got != "a a dir/ z" {
		t.Errorf("after an abort, listed uploads %s", got)
	}
	for _, id := range []string{*u.id, "", "%00%2F"} {
		for _, request := range []string{"GET /bucket/a?", "DELETE /bucket/a?", "PUT /bucket/a?partNumber=1&"} {
			s.do(request+"uploadId="+id, nil).fails(404, "NoSuchUpload")
		}
	}
	s.do("HEAD /bucket/a", nil).is(404)
}

func TestAMultipartObjectIsRepaired(t *testing.T) {
	s := start(t)
	s.setCode(8, 6, 1)
	data := randomBytes(1, minPart+50_000)
	_, err := s.begin("k", "", "").add(1, data[:minPart]).add(2, data[minPart:]).complete()
	expect.NoError(t, err)
	s.Nodes[0].Wipe()
	s.Nodes[1].Wipe()
	s.WaitClean()
	s.stopNode(2)
	s.stopNode(3)
	sameBytes(t, s.get("k"), data)
}
