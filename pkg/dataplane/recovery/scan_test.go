package recovery

import (
	"reflect"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

func TestAnUploadKeepsItsAttributesWhicheverChunkIsReadFirst(t *testing.T) {
	want := records.Attributes{Headers: map[string]string{"Content-Type": "text/plain"}, Tags: map[string]string{"keep": "for ever"}}
	original, repaired := records.Label{Part: 1, Attributes: want}, records.Label{Part: 1}
	for _, labels := range [][]records.Label{{original, repaired}, {repaired, original}} {
		c := &catalogue{keys: map[name][]*coding{}, codings: map[codingID]*coding{}}
		for node, label := range labels {
			c.add(records.Placed{Node: node}, &label)
		}
		if got := (&find{codings: c.keys[name{}]}).attributes(); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
