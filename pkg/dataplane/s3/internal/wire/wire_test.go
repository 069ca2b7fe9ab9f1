package wire

import (
	"errors"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/s3/internal/apierr"
)

func TestKeysAreEscapedAndNeverAltered(t *testing.T) {
	data, err := Marshal(DeleteResult{Deleted: []Deletion{{Key: "</Key>&\r\x01é"}}})
	if want := "<Key>&lt;/Key&gt;&amp;&#13;&#x1;é</Key>"; err != nil || !strings.Contains(string(data), want) {
		t.Errorf("got %s, %v; want it to hold %s", data, err, want)
	}
}

func TestUnmarshalKeepsSpacesInKeys(t *testing.T) {
	var doc Delete
	err := Unmarshal([]byte(`<?xml version="1.0"?> <Delete xmlns="x"><Object><Key> a&amp;b </Key></Object></Delete>`), &doc)
	if err != nil || len(doc.Objects) != 1 || doc.Objects[0].Key != " a&b " {
		t.Errorf("got %+v, %v", doc, err)
	}
}

func TestUnmarshalRefuses(t *testing.T) {
	for _, text := range []string{
		"", "text", "<Delete>", "<Delete><Quiet>maybe</Quiet></Delete>",
		`<!DOCTYPE d [<!ENTITY e "x">]><Delete><Object><Key>&e;</Key></Object></Delete>`,
	} {
		if err := Unmarshal([]byte(text), new(Delete)); !errors.Is(err, apierr.MalformedXML) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
