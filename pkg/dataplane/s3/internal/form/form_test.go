package form

import (
	"encoding/base64"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	contentType = "multipart/form-data; boundary=b"
	field       = "--b\r\nContent-Disposition: form-data; name=Key\r\n\r\nk\r\n"
	fileAndEnd  = "--b\r\nContent-Disposition: form-data; name=file\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\na=3Db\r\n--b--\r\n"
	goodPolicy  = `{"expiration": "2030-01-01T00:00:00.000Z", "conditions": [{"bucket": "b"}, ["Starts-With", "$KEY", "k"], ["content-length-range", 1, "9"]]}`
)

var now = time.Date(2029, 1, 1, 0, 0, 0, 0, time.UTC)

func parse(text string) (*Policy, error) {
	return ParsePolicy(base64.StdEncoding.EncodeToString([]byte(text)))
}

func TestAFileIsTakenAsItWasSent(t *testing.T) {
	f := expect.Value(Read(contentType, strings.NewReader(field+fileAndEnd)))
	if got := string(expect.Value(io.ReadAll(f.File))); got != "a=3Db" || f.Fields["key"] != "k" {
		t.Errorf("got %q and %v", got, f.Fields)
	}
	p := expect.Value(parse(goodPolicy))
	if err := p.Check(f, "b", now); err != nil || p.MinSize != 1 || p.MaxSize != 9 {
		t.Errorf("got %+v, %v", p, err)
	}
	if err := p.Check(f, "b", now.AddDate(1, 0, 1)); !errors.Is(err, apierr.AccessDenied) {
		t.Errorf("after its expiration: %v", err)
	}
	if err := expect.Value(parse(strings.Replace(goodPolicy, `{"bucket": "b"},`, "", 1))).Check(f, "b", now); !errors.Is(err, apierr.AccessDenied) {
		t.Errorf("with no bucket in the policy: %v", err)
	}
}

var badPolicies = [][2]string{
	{"expiration", "EXPIRATION"}, {"conditions", "Conditions"}, {"T00:00:00.000Z", ""}, {`{"bucket": "b"}`, "{}"}, {`{"bucket": "b"}`, "null"},
	{"Starts-With", "ends-with"}, {"$KEY", "key"}, {`1, "9"`, "1"}, {`1, "9"`, "-1, 9"}, {`"b"}`, `"b", "bucket": "c"}`},
}

func TestMalformedPoliciesAreRefused(t *testing.T) {
	for _, edit := range badPolicies {
		if _, err := parse(strings.Replace(goodPolicy, edit[0], edit[1], 1)); !errors.Is(err, apierr.InvalidPolicyDocument) {
			t.Errorf("with %s for %s: %v", edit[1], edit[0], err)
		}
	}
}

func isClients(err error) bool {
	answer, ok := errors.AsType[*apierr.Error](err)
	return ok && answer.Code.Status/100 == 4
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{field + fileAndEnd, field + field + fileAndEnd, field + "--b--\r\n", field + fileAndEnd[:100], strings.Repeat("\r\n", 50_000) + fileAndEnd} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		source := strings.NewReader(body)
		form, err := Read(contentType, source)
		if read := len(body) - source.Len(); read > maxPreamble {
			t.Errorf("%d bytes were read before any signature", read)
		}
		if err == nil {
			_, err = io.Copy(io.Discard, form.File)
		}
		if err != nil && !isClients(err) {
			t.Errorf("refused with %v", err)
		}
	})
}

func FuzzParsePolicy(f *testing.F) {
	f.Add(goodPolicy)
	for _, edit := range badPolicies {
		f.Add(strings.Replace(goodPolicy, edit[0], edit[1], 1))
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parse(text)
		if err == nil { // No condition names this field.
			err = p.Check(&Form{Fields: map[string]string{"key": "k", text + "?": ""}}, "b", now)
		}
		if !isClients(err) {
			t.Errorf("got %v", err)
		}
	})
}
