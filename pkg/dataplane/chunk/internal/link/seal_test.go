package link

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/kofn-io/kofn/test/expect"
)

func pair(wire *bytes.Buffer) (*sealer, *opener) {
	secret := bytes.Repeat([]byte{7}, 32)
	return &sealer{direction: direction{secret: secret}, out: wire}, &opener{direction: direction{secret: secret}, in: wire}
}

func TestSealedBytesOpenHoweverTheyAreCut(t *testing.T) {
	sizes := rapid.SliceOfN(rapid.OneOf(rapid.IntRange(1, 9), rapid.IntRange(maxSegment-1, maxSegment+1), rapid.IntRange(1, 2*maxCall)), 1, 6)
	rapid.Check(t, func(t *rapid.T) {
		var wire bytes.Buffer
		s, o := pair(&wire)
		var pieces [][]byte
		for i, size := range sizes.Draw(t, "sent") {
			pieces = append(pieces, bytes.Repeat([]byte{byte(i), 1, 2, 3, 4, 5, 6}, size/7+1)[:size])
		}
		if err := s.write(pieces); err != nil {
			t.Fatal(err)
		}
		if rapid.Bool().Draw(t, "trickle") {
			o.in = iotest.HalfReader(&wire)
		}
		left, reads := slices.Concat(pieces...), sizes.Draw(t, "read")
		for o.expected = rapid.IntRange(0, len(left)).Draw(t, "expected"); len(left) > 0; reads = append(reads[1:], 2*reads[0]) {
			got := make([]byte, min(reads[0], len(left)))
			if _, err := io.ReadFull(o, got); err != nil || !bytes.Equal(got, left[:len(got)]) {
				t.Fatalf("wrong bytes, or error %v", err)
			}
			left = left[len(got):]
		}
		if o.buffered() || o.borrowed != nil {
			t.Error("an idle connection holds a buffer")
		}
	})
}

func TestASegmentThatIsChangedRepeatedOrMovedIsRefused(t *testing.T) {
	var wire bytes.Buffer
	s, _ := pair(&wire)
	expect.NoError(t, s.write([][]byte{[]byte("first"), []byte("other")}))
	first, second := wire.Bytes()[:wire.Len()/2], wire.Bytes()[wire.Len()/2:]
	if bytes.Contains(first, []byte("first")) {
		t.Error("the text is on the wire")
	}
	changed := [][]byte{slices.Concat(first, first), slices.Concat(second, first)}
	for i := range wire.Len() {
		changed = append(changed, bytes.Clone(wire.Bytes()))
		changed[len(changed)-1][i] ^= 4
	}
	for i, bad := range changed {
		_, o := pair(bytes.NewBuffer(bad))
		if _, err := io.ReadFull(o, make([]byte, 10)); err == nil {
			t.Errorf("change %d passed", i)
		} else if _, again := o.Read(make([]byte, 10)); !errors.Is(err, io.ErrUnexpectedEOF) && again == nil {
			t.Errorf("after change %d the connection went on", i)
		}
	}
}

func TestEachKeyIsRetiredInTime(t *testing.T) {
	var wire bytes.Buffer
	s, o := pair(&wire)
	expect.NoError(t, errors.Join(s.advance(), o.advance()))
	s.segments, o.segments = segmentsPerKey-1, segmentsPerKey-1
	old := s.aead
	expect.NoError(t, s.write([][]byte{[]byte("a"), []byte("b")}))
	last := bytes.Clone(wire.Bytes()[wire.Len()/2:])
	if _, err := old.Open(nil, s.nonce[:], last[2:], last[:2]); err == nil {
		t.Error("the old key is still in use")
	}
	if got := make([]byte, 2); expect.Value(io.ReadFull(o, got)) != 2 || string(got) != "ab" {
		t.Errorf("read %q", got)
	}
}
