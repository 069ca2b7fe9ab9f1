// Package sigv2 verifies AWS Signature Version 2, which boto3 uses by default for presigned URLs and forms.
//
// A request that passes has had its method, bucket, key, subresources, x-amz-* headers, Content-Type
// and Content-MD5 signed by a known key. Its host, its other parameters and its body have not.
package sigv2

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/sigv4"
)

// Present reports whether a request claims a signature of this version.
func Present(header http.Header, query url.Values) bool {
	return strings.HasPrefix(header.Get("Authorization"), "AWS ") || query.Has("AWSAccessKeyId")
}

// A Request is what a signature covers.
type Request struct {
	Method string
	// Header includes the x-amz-* headers that are in the query.
	Header http.Header
	Query  url.Values
	// Resources are the ways in which a client may have spelt /BUCKET/KEY.
	Resources []string
	// Covered reports whether a query parameter must be signed.
	Covered func(name string) bool
}

// Verify checks a signature. secretOf looks up an access key. Every error is an [apierr.Error].
func Verify(r Request, now time.Time, secretOf func(accessKey string) (string, bool)) error {
	accessKey, signature, date, err := r.claim(now)
	if err != nil {
		return err
	}
	secret, ok := secretOf(accessKey)
	if !ok || secret == "" {
		return sigv4.ErrUnknownKey
	}
	text := strings.Join([]string{r.Method, r.Header.Get("Content-Md5"), r.Header.Get("Content-Type"), date, r.amzHeaders()}, "\n")
	for _, resource := range r.Resources {
		if signs(secret, text+resource+r.subresources(), signature) {
			return nil
		}
	}
	return apierr.SignatureDoesNotMatch.New("The signature does not match. Check the secret key. Version 2 also signs Content-Type, so send the one that was signed, or none.")
}

// VerifyForm checks the signature of a form's policy, given its fields in lower case.
func VerifyForm(fields map[string]string, secretOf func(accessKey string) (string, bool)) error {
	secret, ok := secretOf(fields["awsaccesskeyid"])
	if !ok || secret == "" {
		return sigv4.ErrUnknownKey
	}
	if !signs(secret, fields["policy"], fields["signature"]) {
		return sigv4.ErrFormSignature
	}
	return nil
}

// signs reports whether a signature is that of some text.
func signs(secret, text, signature string) bool {
	mac := hmac.New(sha1.New, []byte(secret))
	mac.Write([]byte(text))
	return hmac.Equal([]byte(base64.StdEncoding.EncodeToString(mac.Sum(nil))), []byte(signature))
}

func (r *Request) claim(now time.Time) (accessKey, signature, date string, err error) {
	authorization := r.Header.Get("Authorization")
	if r.Query.Has("X-Amz-Signature") || authorization != "" && r.Query.Has("AWSAccessKeyId") {
		return "", "", "", sigv4.ErrSignedTwice
	}
	if authorization == "" {
		accessKey, signature, date = r.Query.Get("AWSAccessKeyId"), r.Query.Get("Signature"), r.Query.Get("Expires")
		if expires, bad := strconv.ParseInt(date, 10, 64); bad != nil || signature == "" {
			err = apierr.AccessDenied.New("A URL presigned with version 2 needs Signature, and Expires in seconds since 1970.")
		} else if now.Unix() > expires {
			err = sigv4.ErrExpired
		}
		return accessKey, signature, date, err
	}
	credential, ok := strings.CutPrefix(authorization, "AWS ")
	colon := strings.LastIndex(credential, ":")
	if !ok || colon < 0 {
		return "", "", "", apierr.InvalidArgument.New("The Authorization header must look like AWS KEY:SIGNATURE.")
	}
	signed, err := sigv4.Date(r.Header)
	if err == nil {
		err = sigv4.CheckSkew(signed, now)
	}
	if r.Header.Get("X-Amz-Date") == "" {
		date = r.Header.Get("Date")
	}
	return credential[:colon], credential[colon+1:], date, err
}

func (r *Request) amzHeaders() string {
	values := map[string]string{}
	for name, list := range r.Header {
		if name = strings.ToLower(name); strings.HasPrefix(name, "x-amz-") {
			values[name] = strings.TrimSpace(strings.Join(list, ","))
		}
	}
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(values)) {
		text.WriteString(name + ":" + values[name] + "\n")
	}
	return text.String()
}

func (r *Request) subresources() string {
	var text strings.Builder
	separator := "?"
	for _, name := range slices.Sorted(maps.Keys(r.Query)) {
		if r.Covered(name) {
			text.WriteString(separator + name)
			if value := r.Query.Get(name); value != "" {
				text.WriteString("=" + value)
			}
			separator = "&"
		}
	}
	return text.String()
}
