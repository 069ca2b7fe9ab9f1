package records

import (
	"errors"
	"math/bits"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
)

func sampleObject() *Object {
	e := Extent{Size: 5 << 20, MD5: [16]byte{1}, Code: codec.Code{N: 3, K: 2}, Stripe: 4 << 20}
	for i := range 6 {
		e.Slots = append(e.Slots, Slot{Node: 300 + i, ID: chunk.NewID(7, 8, i%3), Lost: i == 2})
	}
	e.Slots[4].ID = chunk.NewID(9, 9, 1)
	return &Object{
		Version: Version{2}, Class: "hot", Size: e.Size, Modified: 1234, Extent: e,
		Attributes: Attributes{Headers: map[string]string{"x-amz-meta-latin1": "caf\xe9"}},
		Checksum:   Checksum{Algorithm: "CRC32", Value: []byte{1, 2, 3, 4}},
	}
}

func TestRecordsRoundTrip(t *testing.T) {
	multipart := &Object{Size: 3, Parts: []PartSize{{Number: 1, Size: 1}, {Number: 9, Size: 2}}, PartsETag: "abc-2"}
	for _, want := range []*Object{sampleObject(), multipart, {Extent: Extent{MD5: [16]byte{3}}}} {
		if got, err := decode[Object]([]byte(encode(want))); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestANewerRecordIsRefused(t *testing.T) {
	stored := []byte(encode(sampleObject()))
	stored[0] = versionedFormat + 1
	if _, err := decode[Object](stored); !errors.Is(err, ErrNewerVersion) {
		t.Errorf("got %v, want ErrNewerVersion", err)
	}
}

func TestToleranceAgreesWithTryingEveryFailure(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 4).Draw(t, "n")
		e := Extent{Code: codec.Code{N: n, K: rapid.IntRange(1, n).Draw(t, "k")}, Slots: make([]Slot, n*rapid.IntRange(1, 3).Draw(t, "groups"))}
		present := rapid.UintRange(0, 1<<len(e.Slots)-1).Draw(t, "present")
		fatal := len(e.Slots)
		for failed := range uint(1 << len(e.Slots)) {
			var shards uint
			for slot := range e.Slots {
				shards |= (present &^ failed >> slot & 1) << (slot % n)
			}
			if bits.OnesCount(shards) < e.Code.K {
				fatal = min(fatal, bits.OnesCount(failed))
			}
		}
		if got := e.Tolerance(func(slot int) bool { return present>>slot&1 == 1 }); got != fatal-1 {
			t.Fatalf("tolerance %d, but %d failures are fatal", got, fatal)
		}
	})
}

func FuzzObjectRecord(f *testing.F) {
	f.Add([]byte(encode(sampleObject())))
	f.Add([]byte{versionedFormat, 0xa0})
	f.Fuzz(func(t *testing.T, stored []byte) {
		o, err := decode[Object](stored)
		if err != nil {
			return
		}
		if o.Extent.ChunkSize() < 0 || o.Extent.Size > 0 && o.Extent.Tolerance(func(int) bool { return true }) >= len(o.Extent.Slots) {
			t.Errorf("accepted the impossible extent %+v", o.Extent)
		}
		if again, err := decode[Object]([]byte(encode(o))); err != nil || encode(again) != encode(o) {
			t.Errorf("%+v does not survive being stored again: %v", o, err)
		}
	})
}
