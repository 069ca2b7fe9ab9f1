package s3_test

import (
	"bytes"
	"encoding/base64"
	"maps"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/kofn-io/kofn/test/expect"
)

func (s *server) signForm(bucket, key string, conditions ...any) map[string]string {
	form, err := awss3.NewPresignClient(s.sdk).PresignPostObject(s.t.Context(), &awss3.PutObjectInput{Bucket: &bucket, Key: &key},
		func(o *awss3.PresignPostOptions) { o.Conditions = conditions })
	expect.NoError(s.t, err)
	return form.Values
}

// post sends a form as a browser does, with its button after the file. More fields are names and values in turn.
func (s *server) post(bucket string, fields map[string]string, file []byte, more ...string) *reply {
	s.t.Helper()
	var body bytes.Buffer
	w, fields := multipart.NewWriter(&body), maps.Clone(fields)
	for i := 0; i < len(more); i += 2 {
		fields[more[i]] = more[i+1]
	}
	for name, value := range fields {
		expect.NoError(s.t, w.WriteField(name, value))
	}
	expect.Value(expect.Value(w.CreateFormFile("file", `C:\photos\a b.jpg`)).Write(file))
	expect.NoError(s.t, w.WriteField("submit", "Upload"))
	expect.NoError(s.t, w.Close())
	r := s.unsigned("POST /"+bucket, body.Bytes())
	r.Header.Set("Content-Type", w.FormDataContentType())
	staying := *s
	staying.http = &http.Client{Transport: s.http.Transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return staying.send(r)
}

func TestAFormUploadsAFile(t *testing.T) {
	s := start(t)
	open := func(field string) any { return []string{"starts-with", "$" + field, ""} }
	form := s.signForm("bucket", "up/${filename}", []any{"starts-with", "$key", "up/"},
		open("Content-Type"), open("x-amz-meta-by"), open("acl"), open("tagging"), open("success_action_status"), open("success_action_redirect"))
	for _, size := range []int{0, 1, 32 << 10, 5 << 20} {
		data := randomBytes(1, size)
		s.post("bucket", form, data).is(204).has("ETag", etag(data), "Location", s.url+"/bucket/up/a%20b.jpg")
		sameBytes(t, s.get("up/a b.jpg"), data)
	}
	s.post("bucket", form, []byte("data"), "Content-Type", "image/jpeg", "X-Amz-Meta-By", "form", "acl", "public-read", "tagging", someTags, "success_action_status", "201").
		is(201).holds("<PostResponse><Location>", "<Key>up/a b.jpg<")
	s.anonymously("GET /bucket/up/a+b.jpg", nil).is(200).has("Content-Type", "image/jpeg", "X-Amz-Meta-By", "form", "X-Amz-Tagging-Count", "")
	s.do("GET /bucket/up/a%20b.jpg?tagging", nil).holds("<Key>a<")
	s.post("bucket", form, nil, "success_action_redirect", "https://app.test/done?a=1").is(303).
		has("Location", "https://app.test/done?a=1&bucket=bucket&key=up%2Fa+b.jpg&etag=%22d41d8cd98f00b204e9800998ecf8427e%22")
	s.post("bucket", form, nil, "success_action_redirect", "javascript:alert(1)").is(204)

	policy := base64.StdEncoding.EncodeToString([]byte(`{"expiration": "` + time.Now().Add(time.Hour).UTC().Format(time.RFC3339) + `", "conditions": [{"bucket": "bucket"}, {"key": "\$2"}]}`))
	old := map[string]string{"key": "$2", "policy": policy, "AWSAccessKeyId": accessKey, "signature": signer.PostPresignSignatureV2(policy, secretKey)}
	s.post("bucket", old, nil).is(204)
	s.post("bucket", old, nil, "signature", signer.PostPresignSignatureV2(policy, "wrong")).fails(403, "SignatureDoesNotMatch")
}

func TestAFormCanDoNoMoreThanItsPolicySays(t *testing.T) {
	s := start(t)
	s.do("PUT /other", nil).is(200)
	s.put("k", []byte("old"))
	form := s.signForm("bucket", "k", []any{"content-length-range", 2, 100_000}, []string{"starts-with", "$Content-Type", "image/"},
		[]string{"starts-with", "$x-amz-meta-a", ""}, []string{"starts-with", "$x-amz-server-side-encryption", ""})
	form["Content-Type"] = "image/png"
	data := []byte("data")
	s.post("other", form, data).fails(403, "AccessDenied")
	s.post("other", form, data, "bucket", "bucket").fails(403, "AccessDenied")
	s.post("bucket", form, data, "key", "another").fails(403, "AccessDenied")
	s.post("bucket", form, data, "acl", "public-read").fails(403, "AccessDenied")
	s.post("bucket", form, data, "Content-Type", "image/png,text/html").fails(403, "AccessDenied")
	s.post("bucket", form, data, "KEY", "another").fails(400, "InvalidArgument")
	s.post("bucket", form, data, "x-amz-meta-a", "b\r\nSet-Cookie: c").fails(400, "InvalidArgument")
	s.post("bucket", form, data, "x-amz-server-side-encryption", "AES256").fails(501, "NotImplemented")
	s.post("bucket", form, data, "x-amz-checksum-crc32", "AAAAAA==").fails(400, "BadDigest")
	s.post("bucket", form, data, "x-ignore-me", strings.Repeat("x", 21<<10)).fails(400, "MaxPostPreDataLengthExceededError")
	s.post("bucket", form, data, "policy", s.signForm("bucket", "k")["policy"]).fails(403, "SignatureDoesNotMatch")
	s.post("bucket", form, data[:1]).fails(400, "EntityTooSmall")
	s.post("bucket", form, make([]byte, 100_001)).fails(400, "EntityTooLarge")
	s.anonymously("POST /bucket", data).fails(412, "PreconditionFailed")

	s.setPolicy(`"Effect": "Allow", "Principal": "*", "Action": "s3:PutObject", "Resource": "arn:aws:s3:::bucket/k"`).is(204)
	const cut = "--b\r\nContent-Disposition: form-data; name=key\r\n\r\nk\r\n--b\r\nContent-Disposition: form-data; name=file\r\n\r\nhalf of"
	s.anonymously("POST /bucket", []byte(cut), "Content-Type", "multipart/form-data; boundary=b").fails(400, "MalformedPOSTRequest")
	sameBytes(t, s.get("k"), []byte("old"))
	s.post("bucket", form, make([]byte, 100_000)).is(204)
}
