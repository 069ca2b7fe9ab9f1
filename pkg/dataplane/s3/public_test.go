package s3_test

import (
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/s3"
	"github.com/kofn-io/kofn/test/expect"
)

const readPublic = `"Effect": "Allow", "Principal": {"AWS": ["*"]}, "Action": "s3:GetObject", "Resource": "arn:aws:s3:::bucket/public/*"`

func TestAPolicyOpensOnlyWhatItNamesAndItsDenialsBindAll(t *testing.T) {
	s := start(t)
	s.declareKeys()
	for _, key := range []string{"public/k", "public/hidden", "k"} {
		s.put(key, []byte("data"))
	}
	s.setPolicy(readPublic,
		`"Effect": "Deny", "Principal": "*", "Action": "s3:*", "Resource": "arn:aws:s3:::bucket/*/hidden"`,
		`"Effect": "Deny", "Principal": "*", "Action": "s3:*Policy", "Resource": "arn:aws:s3:::bucket"`,
		`"Effect": "Deny", "Principal": {"AWS": "arn:aws:iam::kofn:root"}, "Action": "s3:PutObject", "Resource": "arn:aws:s3:::bucket/*",
			"Condition": {"StringEquals": {"s3:x-amz-acl": "public-read"}}`,
		`"Effect": "Allow", "Principal": {"AWS": "arn:aws:iam::kofn:user/read"}, "Action": "s3:ListBucket", "Resource": "arn:aws:s3:::bucket",
			"Condition": {"StringLike": {"s3:prefix": "public/*"}, "IpAddress": {"aws:SourceIp": "127.0.0.0/8"}, "Bool": {"aws:SecureTransport": false}}`).is(204)
	s.do("GET /bucket?policyStatus", nil).holds("<IsPublic>true<")
	s.anonymously("GET /bucket/public/k", nil).is(200)
	for _, line := range []string{
		"GET /bucket/k", "GET /bucket/public/hidden", "GET /bucket/public/absent", "GET /bucket", "GET /bucket/public/k?tagging",
		"GET /bucket/public/k?versionId=null", "PUT /bucket/public/k", "DELETE /bucket/public/k",
	} {
		s.anonymously(line, nil).fails(403, "AccessDenied")
	}
	s.do("GET /bucket/public/hidden", nil).fails(403, "AccessDenied").holds("policy denies s3:GetObject")
	s.do("PUT /bucket/copy", nil, "X-Amz-Copy-Source", "bucket/public/hidden").fails(403, "AccessDenied")
	s.do("PUT /bucket/new?x-amz-acl=public-read", nil).fails(403, "AccessDenied")
	s.do("PUT /bucket/new", nil, "X-Amz-Acl", "PUBLIC-READ").fails(501, "NotImplemented")
	s.as("read", secretKey).do("GET /bucket?prefix=public/", nil).is(200)
	s.as("read", secretKey).do("GET /bucket", nil).is(403)
	s.as("prefix", secretKey).do("GET /bucket?prefix=public/", nil).is(403)

	s.setPolicy(readPublic+`, "Condition": {"StringEquals": {"aws:PrincipalOrgID": "o-1"}}`).fails(400, "MalformedPolicy").holds("aws:PrincipalOrgID")
	s.do("GET /bucket?policy", nil).is(200).holds("/hidden")
	s.do("DELETE /bucket?policy", nil).is(204)
	s.do("GET /bucket/public/hidden", nil).is(200)
}

func TestCannedACLs(t *testing.T) {
	s := start(t)
	s.do("PUT /bucket/k", []byte("data"), "X-Amz-Acl", "public-read").is(200)
	s.do("PUT /bucket/copy", nil, "X-Amz-Copy-Source", "bucket/k").is(200)
	s.anonymously("GET /bucket/k", nil).is(200)
	s.anonymously("GET /bucket/copy", nil).is(403)
	s.anonymously("GET /bucket", nil).is(403)
	public := s.do("GET /bucket/k?acl", nil).holds("global/AllUsers", "<Permission>READ<").body
	s.do("PUT /bucket/copy?acl", public).is(200)
	s.anonymously("HEAD /bucket/copy", nil).is(200)
	s.do("PUT /bucket/copy?acl", []byte(strings.Replace(string(public), ">READ<", ">WRITE<", 1))).fails(501, "NotImplemented")
	s.do("PUT /bucket/k?acl", nil, "X-Amz-Acl", "private").is(200)
	s.put("copy", nil)
	s.anonymously("GET /bucket/k", nil).is(403)
	s.anonymously("GET /bucket/copy", nil).is(403)

	s.do("PUT /listed", nil, "X-Amz-Acl", "public-read").is(200)
	s.do("PUT /listed/k", nil).is(200)
	s.anonymously("GET /listed", nil).holds("<Key>k<")
	s.anonymously("GET /listed/k", nil).is(403)
	s.anonymously("GET /listed/absent", nil).fails(404, "NoSuchKey")
	s.do("PUT /enforced", nil, "X-Amz-Object-Ownership", "BucketOwnerEnforced").is(200)
	s.do("PUT /enforced/k", nil, "X-Amz-Acl", "public-read").fails(400, "AccessControlListNotSupported")

	s.do("DELETE /listed/k", nil).is(204)
	s.do("DELETE /listed", nil).is(204)
	s.do("PUT /listed", nil).is(200)
	s.anonymously("GET /listed", nil).is(403)
}

func TestBlocksOnPublicAccess(t *testing.T) {
	s := start(t)
	s.do("PUT /bucket/acl", nil, "X-Amz-Acl", "public-read").is(200)
	s.put("public/k", nil)
	s.setPolicy(readPublic).is(204)
	outcomes := func() [4]bool {
		return [4]bool{
			s.do("PUT /bucket/new", nil, "X-Amz-Acl", "public-read").status == 403, s.anonymously("GET /bucket/acl", nil).status == 403,
			s.setPolicy(readPublic).status == 403, s.anonymously("GET /bucket/public/k", nil).status == 403,
		}
	}
	for i, name := range []string{"BlockPublicAcls", "IgnorePublicAcls", "BlockPublicPolicy", "RestrictPublicBuckets"} {
		s.do("PUT /bucket?publicAccessBlock", []byte("<P><"+name+">true</"+name+"></P>")).is(200)
		var want [4]bool
		if want[i] = true; outcomes() != want {
			t.Errorf("with %s, the refusals are %v", name, outcomes())
		}
	}
	s.do("DELETE /bucket?publicAccessBlock", nil).is(204)
	s.Configure(func(c *records.Config) { c.NoPublic = true })
	expect.Eventually(t, "the store refuses all four", func() bool { return outcomes() == [4]bool{true, true, true, true} })
	s.setPolicy(readPublic+`, "Condition": {"IpAddress": {"aws:SourceIp": "203.0.113.1"}}`).fails(403, "AccessDenied").holds("store forbids")
	s.do("PUT /listed", nil, "X-Amz-Acl", "public-read").is(403)
	s.do("HEAD /listed", nil).is(404)
}

func TestAnUploadCannotActAsAnotherBucket(t *testing.T) {
	s := start(t)
	for kind, confined := range map[string]bool{
		"text/html": true, "image/svg+xml": true, "application/xml": true, "": true, "image/png, text/html": true, `image/png;a=",text/html"`: true,
		"image/png": false, "video/mp4": false, "application/pdf": false,
	} {
		s.do("PUT /bucket/k", nil, "Content-Type", kind, "X-Amz-Acl", "public-read", "Service-Worker-Allowed", "/", "Set-Cookie", "a=b",
			"Content-Security-Policy", "", "Access-Control-Allow-Origin", "*").is(200)
		r := s.anonymously("GET /bucket/k", nil).has("X-Content-Type-Options", "nosniff", "Service-Worker-Allowed", "", "Set-Cookie", "", "Access-Control-Allow-Origin", "")
		if policy := r.header.Get("Content-Security-Policy"); strings.HasPrefix(policy, "sandbox") != confined || strings.Contains(policy, "same-origin") {
			t.Errorf("%q is served with the policy %q", kind, policy)
		}
	}
	s.anonymously("GET /bucket/k?response-content-type=text/html", nil).fails(400, "InvalidRequest")

	// Under a bucket's own host name a page has an origin to itself, and no path leads elsewhere.
	s.do("PUT /other", nil).is(200)
	for line, status := range map[string]int{"GET /k": 200, "GET /bucket/k": 403, "GET /../bucket/k": 403} {
		r := s.unsigned(line, nil)
		r.Host = "bucket." + domain
		s.send(r).is(status).has("Content-Security-Policy", "")
	}
	s.anonymously("GET /other/k", nil, "X-Forwarded-Host", "bucket."+domain).is(403)
}

func TestStrangersLeaveRoomForSignedRequests(t *testing.T) {
	s := start(t).with(func(c *s3.Config) { c.MaxRequests = 4 })
	for range 3 {
		r := s.unsigned("POST /bucket", nil)
		r.Header.Set("Content-Type", "multipart/form-data; boundary=b")
		r.Header.Set("Expect", "100-continue")
		s.dial(r, 1000).reply().is(100)
	}
	s.anonymously("GET /bucket", nil).fails(503, "SlowDown")
	s.do("GET /bucket", nil).is(200)
}

func TestCORS(t *testing.T) {
	s := start(t)
	const origin, allow = "https://app.example.com", "Access-Control-Allow-Origin"
	ask := func(origin, method, headers string) *reply {
		return s.anonymously("OPTIONS /bucket/k?uploads&X-Amz-Signature=stale", nil, "Origin", origin, "Access-Control-Request-Method", method, "Access-Control-Request-Headers", headers)
	}
	ask(origin, "PUT", "").fails(403, "AccessForbidden")
	s.do("PUT /bucket?cors", []byte(`<CORSConfiguration>
		<CORSRule><AllowedOrigin>https://*.example.com</AllowedOrigin><AllowedMethod>PUT</AllowedMethod><AllowedHeader>X-Amz-*</AllowedHeader>
			<ExposeHeader>ETag</ExposeHeader><MaxAgeSeconds>60</MaxAgeSeconds></CORSRule>
		<CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod></CORSRule></CORSConfiguration>`)).is(200)
	ask(origin, "PUT", "x-amz-acl, X-Amz-Meta-A").is(200).has(allow, origin, "Access-Control-Allow-Headers", "x-amz-acl, x-amz-meta-a", "Access-Control-Max-Age", "60")
	ask(origin, "PUT", "x-other").is(403).has(allow, "")
	ask("https://example.com.evil.test", "PUT", "").is(403)
	ask(origin, "DELETE", "").is(403)
	ask("", "PUT", "").is(400)
	s.do("PUT /bucket/k", nil, "Origin", origin).is(200).has(allow, origin, "Access-Control-Expose-Headers", "ETag")
	s.as(accessKey, "wrong").do("PUT /bucket/k", nil, "Origin", origin).is(403).has(allow, origin)
	s.anonymously("GET /bucket/k", nil, "Origin", "null").is(403).has(allow, "*", "Access-Control-Allow-Credentials", "")
	s.do("GET /bucket/k", nil).has(allow, "", "Vary", "Origin, Access-Control-Request-Headers, Access-Control-Request-Method")
}

func FuzzParseCORS(f *testing.F) {
	f.Add(someCORS)
	f.Add(strings.Replace(someCORS, "</CORSRule>", "<ExposeHeader>a&#10;Set-Cookie: b</ExposeHeader></CORSRule>", 1))
	f.Add(strings.Replace(someCORS, "https", "*", 1))
	f.Fuzz(func(t *testing.T, text string) {
		rules, _ := s3.ParseCORS([]byte(text))
		for _, r := range rules {
			if len(r.Origins) == 0 || strings.Count(r.Origins[0], "*") > 1 || strings.ContainsAny(strings.Join(append(r.Expose, r.Methods...), ""), "\r\n:") {
				t.Errorf("accepted %+v", r)
			}
		}
	})
}
