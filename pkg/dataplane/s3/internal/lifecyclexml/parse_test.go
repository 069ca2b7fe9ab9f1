package lifecyclexml

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/wire"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	enabled = "<Status>Enabled</Status>"
	expire  = "<Expiration><Days>3</Days></Expiration>"
	move    = "<Transition><Days>1</Days><StorageClass>COLD</StorageClass></Transition>"
	tag     = "<Tag><Key>a</Key><Value></Value></Tag>"
)

func document(rule string) string {
	return "<LifecycleConfiguration><Rule><ID>r</ID>" + rule + "</Rule></LifecycleConfiguration>"
}

var good = []string{
	"<Prefix></Prefix>" + enabled + expire,
	"<Filter></Filter><Status>Disabled</Status><Expiration><Date>2030-01-02T00:00:00.000Z</Date></Expiration>",
	"<Filter><Prefix>a&amp;b</Prefix></Filter>" + enabled + "<Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>" +
		"<AbortIncompleteMultipartUpload><DaysAfterInitiation>2</DaysAfterInitiation></AbortIncompleteMultipartUpload>",
	"<Filter><And><Prefix></Prefix>" + tag + "<ObjectSizeGreaterThan>0</ObjectSizeGreaterThan></And></Filter>" + enabled + move + expire,
	"<Filter>" + tag + "</Filter>" + enabled + "<NoncurrentVersionTransition><NoncurrentDays>0</NoncurrentDays><StorageClass>COLD</StorageClass></NoncurrentVersionTransition>" +
		"<NoncurrentVersionExpiration><NoncurrentDays>2</NoncurrentDays><NewerNoncurrentVersions>3</NewerNoncurrentVersions></NoncurrentVersionExpiration>",
}

var bad = map[string]apierr.Code{
	"<Filter><Suffix>.tmp</Suffix></Filter>" + enabled + expire:                                                  apierr.MalformedXML,
	"<Filter><And><And><Prefix>a</Prefix></And></And></Filter>" + enabled + expire:                               apierr.MalformedXML,
	"<filter><Prefix>a</Prefix></filter>" + enabled + expire:                                                     apierr.MalformedXML,
	"<Filter>logs/</Filter>" + enabled + expire:                                                                  apierr.MalformedXML,
	"<Prefix>a</Prefix><Prefix></Prefix>" + enabled + expire:                                                     apierr.MalformedXML,
	"<Prefix>a</Prefix><Filter></Filter>" + enabled + expire:                                                     apierr.MalformedXML,
	"<Status>enabled</Status>" + expire:                                                                          apierr.MalformedXML,
	enabled + "<Expiration></Expiration>":                                                                        apierr.MalformedXML,
	enabled + "<Expiration><NoncurrentDays>3</NoncurrentDays></Expiration>":                                      apierr.MalformedXML,
	enabled + "<Expiration><Days>3</Days><ExpiredObjectAllVersions>true</ExpiredObjectAllVersions></Expiration>": apierr.MalformedXML,
	enabled + "<Expiration><Days>3</Days><Date>2030-01-02T00:00:00Z</Date></Expiration>":                         apierr.MalformedXML,
	enabled + "<Transition><Days>1</Days></Transition>":                                                          apierr.MalformedXML,
	enabled + "<Expiration><Days>0</Days></Expiration>":                                                          apierr.InvalidArgument,
	enabled + "<Expiration><Days></Days></Expiration>":                                                           apierr.InvalidArgument,
	enabled + "<Expiration><Date>2030-01-02T01:00:00Z</Date></Expiration>":                                       apierr.InvalidArgument,
	enabled + strings.Replace(move, "1", "3", 1) + expire:                                                        apierr.InvalidArgument,
	enabled + expire + "</Rule><Rule><ID>r</ID>" + enabled + expire:                                              apierr.InvalidArgument,
	enabled + move + move: apierr.InvalidRequest,
	enabled:               apierr.InvalidRequest,
	"<Filter>" + tag + "</Filter>" + enabled + "<Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>": apierr.InvalidRequest,
}

func TestRulesComeBackAsTheyWereWritten(t *testing.T) {
	for _, rule := range good {
		rules, err := Parse([]byte(document(rule)))
		if got := string(expect.Value(wire.Marshal(Format(rules)))); err != nil || !strings.Contains(got, "<ID>r</ID>"+rule+"</Rule>") {
			t.Errorf("%s\ncame back as %s, %v", rule, got, err)
		}
	}
}

func TestARuleThatCouldBeMisreadIsRefused(t *testing.T) {
	for rule, want := range bad {
		if _, err := Parse([]byte(document(rule))); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", rule, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, rule := range good {
		f.Add(document(rule))
	}
	for rule := range bad {
		f.Add(document(rule))
	}
	f.Fuzz(func(t *testing.T, text string) {
		rules, err := Parse([]byte(text))
		if err != nil {
			return
		}
		again, err := Parse(expect.Value(wire.Marshal(Format(rules))))
		if err != nil || !reflect.DeepEqual(again, rules) {
			t.Errorf("%+v came back as %+v, %v", rules, again, err)
		}
	})
}
