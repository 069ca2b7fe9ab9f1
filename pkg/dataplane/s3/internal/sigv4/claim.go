package sigv4

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

// claim is what a request says about its own signature, not yet checked.
type claim struct {
	accessKey string
	scope     string // date/region/s3/aws4_request
	headers   []string
	signature string
	payload   string
	time      time.Time
	presigned bool
	lifetime  time.Duration
}

// s3cmd matches this text, letter for letter, to switch to version 4.
const useVersion4 = "The authorization mechanism you have provided is not supported. Please use AWS4-HMAC-SHA256."

// Present reports whether a request claims a signature, of this version or an unknown one.
func Present(header http.Header, query url.Values) bool {
	return header.Get("Authorization") != "" || presigned(query)
}

func presigned(query url.Values) bool {
	return query.Has("X-Amz-Algorithm") || query.Has("X-Amz-Signature") || query.Has("X-Amz-Credential")
}

func parseClaim(header http.Header, query url.Values) (claim, error) {
	switch inHeader := header.Get("Authorization") != ""; {
	case inHeader && presigned(query):
		return claim{}, ErrSignedTwice
	case inHeader:
		return parseHeader(header)
	case presigned(query):
		return parsePresigned(header, query)
	}
	return claim{}, apierr.AccessDenied.New("The request is not signed.")
}

// Date returns when a request with a signature in its headers was made.
func Date(header http.Header) (time.Time, error) {
	date := cmp.Or(header.Get("X-Amz-Date"), header.Get("Date"))
	for _, layout := range []string{timeFormat, time.RFC1123Z, time.RFC1123} {
		if t, err := time.Parse(layout, date); err == nil {
			return t.UTC(), nil
		}
	}
	t, err := http.ParseTime(date)
	if err != nil {
		err = apierr.AccessDenied.New("A signed request needs a valid x-amz-date or Date header.")
	}
	return t, err
}

func parseHeader(header http.Header) (claim, error) {
	malformed := apierr.AuthorizationHeaderMalformed
	scheme, rest, _ := strings.Cut(header.Get("Authorization"), " ")
	if scheme != algorithm {
		return claim{}, apierr.InvalidRequest.New(useVersion4)
	}
	fields := map[string]string{}
	for field := range strings.SplitSeq(rest, ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(field), "=")
		fields[name] = value
	}
	if len(fields) != 3 || fields["Credential"] == "" || fields["SignedHeaders"] == "" || fields["Signature"] == "" {
		return claim{}, malformed.New("The Authorization header must hold Credential, SignedHeaders and Signature.")
	}
	c := claim{
		headers:   strings.Split(fields["SignedHeaders"], ";"),
		signature: fields["Signature"],
		payload:   header.Get("X-Amz-Content-Sha256"),
	}
	var err error
	if c.time, err = Date(header); err != nil {
		return claim{}, err
	}
	if err := c.setCredential(fields["Credential"], malformed); err != nil {
		return claim{}, err
	}
	if c.payload == "" {
		return claim{}, apierr.InvalidRequest.New("A signed request needs the x-amz-content-sha256 header.")
	}
	return c, nil
}

func parsePresigned(header http.Header, query url.Values) (claim, error) {
	malformed := apierr.AuthorizationQueryParametersError
	for _, name := range []string{"Algorithm", "Credential", "Date", "Expires", "SignedHeaders", "Signature"} {
		if query.Get("X-Amz-"+name) == "" {
			return claim{}, malformed.New("A presigned URL needs the parameter X-Amz-%s.", name)
		}
	}
	if query.Get("X-Amz-Algorithm") != algorithm {
		return claim{}, malformed.New("X-Amz-Algorithm must be %s.", algorithm)
	}
	seconds, err := strconv.ParseUint(query.Get("X-Amz-Expires"), 10, 32)
	c := claim{
		headers:   strings.Split(query.Get("X-Amz-SignedHeaders"), ";"),
		signature: query.Get("X-Amz-Signature"),
		payload:   cmp.Or(query.Get("X-Amz-Content-Sha256"), header.Get("X-Amz-Content-Sha256"), UnsignedPayload),
		presigned: true,
		lifetime:  time.Duration(seconds) * time.Second,
	}
	if err != nil || c.lifetime > maxLifetime {
		return claim{}, malformed.New("X-Amz-Expires must be a number of seconds, and at most a week.")
	}
	if c.time, err = time.Parse(timeFormat, query.Get("X-Amz-Date")); err != nil {
		return claim{}, malformed.New("X-Amz-Date must look like %s.", timeFormat)
	}
	if err := c.setCredential(query.Get("X-Amz-Credential"), malformed); err != nil {
		return claim{}, err
	}
	return c, nil
}

// setCredential splits from the right, because an access key may hold slashes.
func (c *claim) setCredential(credential string, malformed apierr.Code) error {
	parts := strings.Split(credential, "/")
	if len(parts) < 5 {
		return malformed.New("The credential must look like KEY/YYYYMMDD/REGION/s3/aws4_request.")
	}
	key, scope := parts[:len(parts)-4], parts[len(parts)-4:]
	if scope[0] != c.time.Format("20060102") {
		return malformed.New("The credential's date is not the request's date.")
	}
	if scope[2] != "s3" || scope[3] != "aws4_request" {
		return malformed.New("The credential must end in /s3/aws4_request.")
	}
	c.accessKey, c.scope = strings.Join(key, "/"), strings.Join(scope, "/")
	return nil
}
