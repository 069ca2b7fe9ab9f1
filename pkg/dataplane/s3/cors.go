package s3

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
)

var corsMethods = []string{http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete, http.MethodHead}

func showCORS(s *object.Settings) (wire.Document, error) {
	if len(s.CORS) == 0 {
		return nil, apierr.NoSuchCORSConfiguration.New("The bucket has no CORS rules.")
	}
	var doc wire.CORSConfiguration
	for _, r := range s.CORS {
		doc.Rules = append(doc.Rules, wire.CORSRule{
			ID: r.ID, AllowedOrigin: r.Origins, AllowedMethod: r.Methods, AllowedHeader: r.Headers, ExposeHeader: r.Expose, MaxAgeSeconds: r.MaxAge,
		})
	}
	return doc, nil
}

func (c *call) putCORS(ctx context.Context) error {
	data, err := c.readSmallBody()
	if err != nil {
		return err
	}
	list, err := parseCORS(data)
	if err != nil {
		return err
	}
	return c.configure(ctx, http.StatusOK, func(s *object.Settings) error { return setCORS(s, list) })
}

func clearCORS(s *object.Settings) error { return setCORS(s, nil) }

func setCORS(s *object.Settings, list []records.CORSRule) error {
	if s.Declared.FixesCORS {
		return errFixed(s, "CORS")
	}
	s.CORS = list
	return nil
}

func parseCORS(data []byte) (list []records.CORSRule, err error) {
	var doc wire.CORSConfiguration
	if len(data) > maxCORSSize {
		return nil, apierr.MaxMessageLengthExceeded.New("A CORS document may take at most %d bytes.", maxCORSSize)
	}
	if err := wire.Unmarshal(data, &doc); err != nil {
		return nil, err
	}
	if len(doc.Rules) == 0 || len(doc.Rules) > maxCORSRules {
		return nil, apierr.MalformedXML.New("A CORS document must have 1 to %d rules.", maxCORSRules)
	}
	for _, r := range doc.Rules {
		if err := cmp.Or(doc.Check(), r.Check(), checkCORSRule(&r)); err != nil {
			return nil, err
		}
		list = append(list, records.CORSRule{
			ID: r.ID, Origins: r.AllowedOrigin, Methods: r.AllowedMethod, Headers: r.AllowedHeader, Expose: r.ExposeHeader, MaxAge: r.MaxAgeSeconds,
		})
	}
	return list, nil
}

func checkCORSRule(r *wire.CORSRule) error {
	if len(r.AllowedOrigin) == 0 || len(r.AllowedMethod) == 0 || len(r.ID) > maxRuleID || r.MaxAgeSeconds != nil && *r.MaxAgeSeconds < 0 {
		return apierr.MalformedXML.New("A CORS rule needs an AllowedOrigin and an AllowedMethod. Its ID may take %d bytes, and MaxAgeSeconds cannot be negative.", maxRuleID)
	}
	for _, method := range r.AllowedMethod {
		if !slices.Contains(corsMethods, method) {
			return apierr.InvalidRequest.New("The AllowedMethod %q is not one of %s.", method, strings.Join(corsMethods, ", "))
		}
	}
	for _, pattern := range slices.Concat(r.AllowedOrigin, r.AllowedHeader) {
		if strings.Count(pattern, "*") > 1 {
			return apierr.InvalidRequest.New("%q has more than one wildcard.", pattern)
		}
	}
	for _, name := range slices.Concat(r.AllowedHeader, r.ExposeHeader) {
		if !httpguts.ValidHeaderFieldName(name) {
			return apierr.InvalidRequest.New("%q is not the name of a header.", name)
		}
	}
	return nil
}

func matchesAny(patterns []string, text string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		head, tail, wild := strings.Cut(strings.ToLower(pattern), "*")
		rest, ok := strings.CutPrefix(strings.ToLower(text), head)
		return ok && strings.HasSuffix(rest, tail) && (wild || rest == "")
	})
}

// allowOrigin sets the headers of the first rule that allows the request, or the one that it asks about. Without one it returns an error.
func (c *call) allowOrigin(ctx context.Context) error {
	h, origin := c.w.Header(), c.r.Header.Get("Origin")
	method := cmp.Or(c.r.Header.Get("Access-Control-Request-Method"), c.r.Method)
	asked := strings.FieldsFunc(strings.ToLower(strings.Join(c.r.Header.Values("Access-Control-Request-Headers"), ",")), func(r rune) bool {
		return r == ',' || r == ' ' || r == '\t'
	})
	refusal := apierr.AccessForbidden.New("No CORS rule of the bucket allows this origin, method and headers.")
	if !validBucketName(c.bucket) {
		return refusal
	}
	return c.admit(ctx, c.bucket, func(r *rules) error {
		if r == nil {
			return refusal
		}
		at := slices.IndexFunc(r.CORS, func(rule records.CORSRule) bool {
			return matchesAny(rule.Origins, origin) && slices.Contains(rule.Methods, method) &&
				!slices.ContainsFunc(asked, func(name string) bool { return !matchesAny(rule.Headers, name) })
		})
		if at < 0 {
			return refusal
		}
		rule := &r.CORS[at]
		if slices.Contains(rule.Origins, "*") {
			h.Set("Access-Control-Allow-Origin", "*")
		} else {
			h.Set("Access-Control-Allow-Origin", origin)
			h.Set("Access-Control-Allow-Credentials", "true")
		}
		for name, values := range map[string][]string{"Allow-Methods": rule.Methods, "Allow-Headers": asked, "Expose-Headers": rule.Expose} {
			if len(values) > 0 {
				h.Set("Access-Control-"+name, strings.Join(values, ", "))
			}
		}
		if rule.MaxAge != nil {
			h.Set("Access-Control-Max-Age", strconv.Itoa(int(*rule.MaxAge)))
		}
		return nil
	})
}

// vary keeps a cache from giving an answer that was made for one origin, or for none, to another.
func (c *call) vary() {
	if k := c.known[c.bucket]; k.rules != nil && len(k.CORS) > 0 {
		c.w.Header().Set("Vary", "Origin, Access-Control-Request-Headers, Access-Control-Request-Method")
	}
}

// preflight needs no signature, and passes over that of the request that it asks about.
func (c *call) preflight(ctx context.Context) error {
	if c.r.Header.Get("Origin") == "" || !slices.Contains(corsMethods, c.r.Header.Get("Access-Control-Request-Method")) {
		return apierr.BadRequest.New("A preflight needs Origin, and one of %s in Access-Control-Request-Method.", strings.Join(corsMethods, ", "))
	}
	if err := c.allowOrigin(ctx); err != nil {
		return err
	}
	return c.respond(http.StatusOK)
}
