package recovery

import (
	"reflect"
	"testing"

	"github.com/kofn-io/kofn/internal/index"
)

func TestAnUploadKeepsItsAttributesWhicheverChunkIsReadFirst(t *testing.T) {
	want := index.Attributes{Headers: map[string]string{"Content-Type": "text/plain"}, Tags: map[string]string{"keep": "for ever"}}
	original, repaired := index.Label{Part: 1, Attributes: want}, index.Label{Part: 1}
	for _, labels := range [][]index.Label{{original, repaired}, {repaired, original}} {
		c := &catalogue{keys: map[name][]*coding{}, codings: map[codingID]*coding{}}
		for node, label := range labels {
			c.add(index.Placed{Node: node}, &label)
		}
		if got := (&find{codings: c.keys[name{}]}).attributes(); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
