package sigv4

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// spaces are what SDKs take for white space in a header's value, each run of which they sign as one space.
var spaces = []func(rune) bool{
	func(c rune) bool { return c == ' ' || c == '\t' },
	func(c rune) bool { return c == ' ' },
	unicode.IsSpace,
}

// canonicalRequest is the text that a client hashed and signed.
func canonicalRequest(r *http.Request, path string, query url.Values, c claim, isSpace func(rune) bool) string {
	var b strings.Builder
	b.WriteString(r.Method + "\n" + cmp.Or(path, "/") + "\n" + canonicalQuery(query) + "\n")
	for _, name := range c.headers {
		b.WriteString(name + ":" + canonicalHeader(r, name, isSpace) + "\n")
	}
	b.WriteString("\n" + strings.Join(c.headers, ";") + "\n" + c.payload)
	return b.String()
}

func canonicalQuery(query url.Values) string {
	var pairs [][2]string
	for name, values := range query {
		if name == "X-Amz-Signature" {
			continue
		}
		for _, value := range values {
			pairs = append(pairs, [2]string{escape(name), escape(value)})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	joined := make([]string, len(pairs))
	for i, pair := range pairs {
		joined[i] = pair[0] + "=" + pair[1]
	}
	return strings.Join(joined, "&")
}

func canonicalHeader(r *http.Request, name string, isSpace func(rune) bool) string {
	values := slices.Clone(r.Header.Values(name))
	// net/http moves these out of the header map.
	switch {
	case name == "host":
		return r.Host
	case name == "transfer-encoding":
		return strings.Join(r.TransferEncoding, ",")
	case name == "content-length" && len(values) == 0:
		return strconv.FormatInt(r.ContentLength, 10)
	case name == "trailer" && len(values) == 0:
		return strings.ToLower(strings.Join(slices.Sorted(maps.Keys(r.Trailer)), ","))
	case name == "expect" && len(values) == 0:
		return "100-continue"
	}
	for i, value := range values {
		values[i] = strings.Join(strings.FieldsFunc(value, isSpace), " ")
	}
	return strings.Join(values, ",")
}

// escape percent-encodes every byte but the unreserved characters of RFC 3986.
func escape(s string) string {
	return strings.ReplaceAll(url.QueryEscape(s), "+", "%20")
}

// EscapePath percent-encodes every byte but slashes and the unreserved
// characters of RFC 3986. The result holds no plus sign, so it means the same
// to a path decoder and to a form decoder.
func EscapePath(s string) string {
	return strings.ReplaceAll(escape(s), "%2F", "/")
}
