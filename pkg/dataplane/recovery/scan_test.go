package recovery

import (
	"reflect"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/test/expect"
)

func TestAnUploadKeepsItsAttributesWhicheverChunkIsReadFirst(t *testing.T) {
	want := records.Attributes{Headers: map[string]string{"Content-Type": "text/plain"}, Tags: map[string]string{"keep": "for ever"}}
	original, repaired := records.Label{Part: 1, Attributes: want}, records.Label{Part: 1}
	for _, labels := range [][]records.Label{{original, repaired}, {repaired, original}} {
		c := newCatalogue()
		t.Cleanup(c.close)
		for node, label := range labels {
			expect.NoError(t, c.add(records.Placed{Node: node}, &label))
		}
		var got records.Attributes
		expect.NoError(t, c.each(func(_ name, codings []*coding) error { got = (&find{codings: codings}).attributes(); return nil }))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
