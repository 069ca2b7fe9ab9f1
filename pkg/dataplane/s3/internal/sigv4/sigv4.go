// Package sigv4 verifies AWS Signature Version 4 as S3 uses it: in the
// Authorization header, in presigned URLs, and chained through the chunks and
// the trailer of a streamed body.
//
// A request that passes has had its method, host, path, query and x-amz-*
// headers signed by a known key. Its body has not been read: the caller must
// hold it to [Signed.Payload]. Any region is accepted, since a store has none.
package sigv4

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

// What a request may sign in place of its body's SHA-256.
const (
	UnsignedPayload          = "UNSIGNED-PAYLOAD"
	StreamingSigned          = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"
	StreamingSignedTrailer   = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER"
	StreamingUnsignedTrailer = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"
)

const (
	algorithm   = "AWS4-HMAC-SHA256"
	timeFormat  = "20060102T150405Z"
	emptySHA256 = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	maxSkew     = 15 * time.Minute
	maxLifetime = 7 * 24 * time.Hour
)

// Errors of either version of signature.
var (
	ErrUnknownKey    = apierr.InvalidAccessKeyID.New("The access key is not known to this store.")
	ErrSignedTwice   = apierr.InvalidArgument.New("A request may have only one signature, in its headers or in its query.")
	ErrExpired       = apierr.AccessDenied.New("The presigned URL has expired.")
	ErrFormSignature = apierr.SignatureDoesNotMatch.New("The signature of the form's policy does not match. Check the secret key.")
)

// Signed is what a valid signature establishes.
type Signed struct {
	// Headers are the names of those that were signed.
	Headers []string
	// PlusIsSpace says that the client has signed each + in the path as a space, which is how S3 reads it.
	PlusIsSpace bool
	// Payload is the body's SHA-256 in hex, or one of the constants above.
	Payload string
	// Chain checks the signatures inside a streamed body.
	Chain *Chain
}

// Verify checks the signature of r, whose parsed query is given. secretOf looks
// up an access key. Every error is an [apierr.Error].
func Verify(r *http.Request, query url.Values, now time.Time, secretOf func(accessKey string) (string, bool)) (Signed, error) {
	c, err := parseClaim(r.Header, query)
	if err != nil {
		return Signed{}, err
	}
	secret, ok := secretOf(c.accessKey)
	if !ok || secret == "" {
		return Signed{}, ErrUnknownKey
	}
	if err := c.checkTime(now); err != nil {
		return Signed{}, err
	}
	if err := c.checkCoverage(r.Header); err != nil {
		return Signed{}, err
	}

	chain := &Chain{key: c.key(secret), context: c.time.Format(timeFormat) + "\n" + c.scope}

	// The specification signs the path in one spelling, but some clients sign it
	// as they sent it. Both decode to the same key, so either is proof.
	sent, _, _ := strings.Cut(r.RequestURI, "?")
	paths := []string{EscapePath(r.URL.Path), sent}
	if spaced, err := url.QueryUnescape(sent); err == nil && strings.Contains(sent, "+") {
		paths = append(paths, EscapePath(spaced))
	}
	for _, isSpace := range spaces {
		for i, path := range paths {
			digest := sha256.Sum256([]byte(canonicalRequest(r, path, query, c, isSpace)))
			if chain.advance(c.signature, algorithm, hex.EncodeToString(digest[:])) {
				return Signed{Headers: c.headers, PlusIsSpace: i == 2, Payload: c.payload, Chain: chain}, nil
			}
		}
	}
	return Signed{}, apierr.SignatureDoesNotMatch.New(
		"The signature does not match. Check the secret key, and that no proxy changes the host, path or signed headers.")
}

func (c claim) key(secret string) []byte {
	key := []byte("AWS4" + secret)
	for part := range strings.SplitSeq(c.scope, "/") {
		key = mac(key, part)
	}
	return key
}

// VerifyForm checks the signature of a form's policy, given its fields in lower case.
func VerifyForm(fields map[string]string, secretOf func(accessKey string) (string, bool)) (err error) {
	var c claim
	if fields["x-amz-algorithm"] != algorithm {
		return apierr.InvalidArgument.New("The field x-amz-algorithm must be %s.", algorithm)
	}
	if c.time, err = time.Parse(timeFormat, fields["x-amz-date"]); err != nil {
		return apierr.InvalidArgument.New("The field x-amz-date must look like %s.", timeFormat)
	}
	if err := c.setCredential(fields["x-amz-credential"], apierr.InvalidArgument); err != nil {
		return err
	}
	secret, ok := secretOf(c.accessKey)
	if !ok || secret == "" {
		return ErrUnknownKey
	}
	if !hmac.Equal([]byte(hex.EncodeToString(mac(c.key(secret), fields["policy"]))), []byte(fields["x-amz-signature"])) {
		return ErrFormSignature
	}
	return nil
}

// CheckSkew refuses a request that is dated too far from now.
func CheckSkew(signed, now time.Time) error {
	if now.Sub(signed).Abs() > maxSkew {
		return apierr.RequestTimeTooSkewed.New("The request is dated %s, but the time here is %s.", signed.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	return nil
}

func (c claim) checkTime(now time.Time) error {
	age := now.Sub(c.time)
	switch {
	case c.presigned && age < -maxSkew:
		return apierr.AccessDenied.New("The presigned URL is not valid yet.")
	case c.presigned && age > c.lifetime:
		return ErrExpired
	case !c.presigned:
		return CheckSkew(c.time, now)
	}
	return nil
}

// checkCoverage refuses headers that change a request's meaning without being
// signed. Otherwise the holder of a presigned PUT could add x-amz-copy-source.
func (c claim) checkCoverage(header http.Header) error {
	if !slices.Contains(c.headers, "host") {
		return apierr.AccessDenied.New("The Host header must be signed.")
	}
	for name := range header {
		name = strings.ToLower(name)
		if strings.HasPrefix(name, "x-amz-") && name != "x-amz-content-sha256" && !slices.Contains(c.headers, name) {
			return apierr.AccessDenied.New("The header %s is present but not signed.", name)
		}
	}
	return nil
}

// Chain checks a run of signatures, each of which covers the one before, so
// that chunks cannot be dropped, repeated or reordered.
type Chain struct {
	key      []byte
	context  string // time and scope
	previous string
}

// Chunk checks the signature of the next chunk, given the SHA-256 of its data.
func (c *Chain) Chunk(digest []byte, signature string) error {
	if !c.advance(signature, algorithm+"-PAYLOAD", c.previous+"\n"+emptySHA256+"\n"+hex.EncodeToString(digest)) {
		return apierr.SignatureDoesNotMatch.New("The signature of a chunk of the body does not match.")
	}
	return nil
}

// Trailer checks the signature of the trailer, given its SHA-256.
func (c *Chain) Trailer(digest []byte, signature string) error {
	if !c.advance(signature, algorithm+"-TRAILER", c.previous+"\n"+hex.EncodeToString(digest)) {
		return apierr.SignatureDoesNotMatch.New("The signature of the body's trailer does not match.")
	}
	return nil
}

func (c *Chain) advance(signature, kind, subject string) bool {
	want := hex.EncodeToString(mac(c.key, kind+"\n"+c.context+"\n"+subject))
	if !hmac.Equal([]byte(want), []byte(signature)) {
		return false
	}
	c.previous = want
	return true
}

func mac(key []byte, message string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(message))
	return h.Sum(nil)
}
