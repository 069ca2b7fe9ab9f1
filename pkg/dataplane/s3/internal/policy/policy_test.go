package policy

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/test/expect"
)

const plain = `{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::b/*"}]}`

func with(condition string) string {
	return strings.Replace(plain, `"Effect"`, `"Condition": `+condition+`, "Effect"`, 1)
}

var refused = map[string]string{
	strings.Replace(plain, `"Principal"`, `"NotPrincipal"`, 1):                 "NotPrincipal",
	strings.Replace(plain, `"Effect"`, `"effect"`, 1):                          `"effect"`,
	strings.Replace(plain, `"Effect"`, `"Effect": "Deny", "Effect"`, 1):        "twice",
	strings.Replace(plain, `"*"`, `{"Service": "s3.amazonaws.com"}`, 1):        "Service",
	strings.Replace(plain, `"*"`, `{"AWS": "arn:aws:iam::123:root"}`, 1):       "123",
	strings.Replace(plain, `"*"`, `{"AWS": []}`, 1):                            "at least one",
	strings.Replace(plain, "GetObject", "GetObjekt", 1):                        "GetObjekt",
	strings.Replace(plain, `"Action"`, `"NotAction": "s3:*", "Action"`, 1):     "either",
	strings.Replace(plain, "b/*", "other/*", 1):                                "other",
	strings.Replace(plain, "b/*", "b", 1):                                      "no action applies",
	strings.Replace(plain, "b/*", "b/${aws:username}/*", 1):                    "variables",
	strings.Replace(plain, "2012", "2030", 1):                                  "Version",
	plain + strings.Repeat(" ", maxSize):                                       "larger",
	plain + "{}":                                                               "JSON",
	`{"Statement": []}`:                                                        "no Statement",
	with(`{"ForAnyValue:StringEquals": {"aws:Referer": "a"}}`):                 "ForAnyValue",
	with(`{"StringEquals": {"s3:ExistingObjectTag/a": "b"}}`):                  "ExistingObjectTag",
	with(`{"IpAddress": {"aws:SourceIp": "10.0.0.0/33"}}`):                     "10.0.0.0/33",
	with(`{"Bool": {"aws:SecureTransport": "yes"}}`):                           "yes",
	with(`{"StringEquals": {}}`):                                               "no key",
	with(`{"StringEquals": {"aws:Referer": "a"}, "StringEquals": {"a": "b"}}`): "twice",
}

func TestWhatIsNotEvaluatedIsRefusedByName(t *testing.T) {
	for text, want := range refused {
		if _, err := Parse(text, "b"); !errors.Is(err, apierr.MalformedPolicy) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200s: got %v, want a refusal that says %q", text, err, want)
		}
	}
}

func TestConditions(t *testing.T) {
	values := map[Key]string{SourceIP: "::ffff:10.1.2.3", Referer: "https://a.test/x", MaxKeys: "10", CurrentTime: "2030-01-01T00:00:00Z", SecureTransport: "true"}
	request := Request{Action: "GetObject", Resource: "b/k", Value: func(k Key) (string, bool) { v, ok := values[k]; return v, ok }}
	for condition, holds := range map[string]bool{
		`"IpAddress": {"AWS:SourceIP": ["192.0.2.1", "10.0.0.0/8"]}`:          true,
		`"NotIpAddress": {"aws:SourceIp": ["192.0.2.1", "10.1.2.3"]}`:         false,
		`"StringLike": {"aws:Referer": "https://?.test/*"}`:                   true,
		`"StringEquals": {"aws:Referer": "https://?.test/*"}`:                 false,
		`"StringEqualsIgnoreCase": {"aws:Referer": "HTTPS://a.test/x"}`:       true,
		`"StringLike": {"aws:UserAgent": "*"}`:                                false,
		`"StringLikeIfExists": {"aws:UserAgent": "a"}`:                        true,
		`"StringNotEquals": {"s3:x-amz-acl": "private"}`:                      true,
		`"Null": {"s3:x-amz-acl": true, "aws:Referer": "false"}`:              true,
		`"Null": {"s3:x-amz-acl": false}`:                                     false,
		`"Null": {"aws:Referer": true}`:                                       false,
		`"NumericLessThanEquals": {"s3:max-keys": 10}`:                        true,
		`"NumericLessThan": {"s3:max-keys": "10"}`:                            false,
		`"DateLessThan": {"aws:CurrentTime": "2030-01-01T01:00:00Z"}`:         true,
		`"Bool": {"aws:SecureTransport": true}, "Null": {"s3:prefix": false}`: false,
	} {
		if got := expect.Value(Parse(with("{"+condition+"}"), "b")).Evaluate(request); (got == Allow) != holds {
			t.Errorf("%s: got %v", condition, got)
		}
	}
}

func TestWhoAPolicyIsAbout(t *testing.T) {
	for _, c := range []struct {
		effect, principal string
		// The verdicts are for no key, the owner's, and that named app.
		want [3]Verdict
	}{
		{"Allow", "*", [3]Verdict{Allow, Allow, Allow}},
		{"Allow", "arn:aws:iam::kofn:root", [3]Verdict{}},
		{"Deny", "kofn", [3]Verdict{Silent, Deny, Deny}},
		{"Allow", "arn:aws:iam::kofn:user/app", [3]Verdict{Silent, Silent, Allow}},
	} {
		p := expect.Value(Parse(strings.NewReplacer(`"*"`, `{"AWS": "`+c.principal+`"}`, "Allow", c.effect).Replace(plain), "b"))
		var got [3]Verdict
		for i, r := range []Request{{}, {Signed: true}, {Signed: true, User: "app"}} {
			r.Action, r.Resource = "GetObject", "b/k"
			got[i] = p.Evaluate(r)
		}
		if got != c.want || p.Public() != (got[0] == Allow) {
			t.Errorf("%s %s: got %v, and public is %v", c.effect, c.principal, got, p.Public())
		}
	}
	for network, public := range map[string]bool{"203.0.113.0/24": false, "0.0.0.0/1": true, "10.1.0.0/16": true, "172.0.0.0/8": true, "fd00::/64": true} {
		if p := expect.Value(Parse(with(`{"IpAddress": {"aws:SourceIp": "`+network+`"}}`), "b")); p.Public() != public || !p.Open() {
			t.Errorf("for %s, public is %v", network, p.Public())
		}
	}
}

// FuzzParse checks that a policy which lets a stranger in is one that a store can forbid.
func FuzzParse(f *testing.F) {
	f.Add(plain)
	for text := range refused {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Parse(text, "b")
		if err != nil && !errors.Is(err, apierr.MalformedPolicy) {
			t.Fatal(err)
		}
		request := Request{Action: "GetObject", Resource: "b/k", Value: func(Key) (string, bool) { return "1", true }}
		open := p.Evaluate(request) == Allow
		if request.NoPublic = true; open && !p.Open() || p.Evaluate(request) == Allow {
			t.Error("a stranger gets in unnoticed")
		}
	})
}

func FuzzGlob(f *testing.F) {
	for _, seed := range [][2]string{{"a*b?c*", "a*bbéc"}, {"*a*a*a*b", "aaaaaaaa"}, {"?", ""}, {"**", ""}, {"*?", "\n"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, pattern, text string) {
		naive, err := regexp.Compile("(?s)^" + strings.NewReplacer(`\\`, `\\`, `\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(pattern)) + "$")
		if got := glob(pattern, text); err == nil && utf8.ValidString(text) && got != naive.MatchString(text) {
			t.Errorf("%q against %q gives %v", pattern, text, got)
		}
	})
}
