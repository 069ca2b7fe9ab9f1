package codec

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAnyKShardsGiveTheDataBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, MaxShards).Draw(t, "n")
		code := Code{N: n, K: rapid.IntRange(1, n).Draw(t, "k")}
		size := rapid.IntRange(1, 200).Draw(t, "size")
		shards, order := make([][]byte, n), make([]int, n)
		for i := range shards {
			shards[i], order[i] = rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "shard"), i
		}
		if err := code.Encode(shards); err != nil {
			t.Fatal(err)
		}
		kept := make([][]byte, n)
		for _, i := range rapid.Permutation(order).Draw(t, "order")[:code.K] {
			kept[i] = bytes.Clone(shards[i])
		}
		first := rapid.IntRange(0, code.K-1).Draw(t, "first")
		last := rapid.IntRange(first, code.K-1).Draw(t, "last")
		if err := code.Decode(kept, first, last); err != nil {
			t.Fatal(err)
		}
		for i := first; i <= last; i++ {
			if !bytes.Equal(kept[i], shards[i]) {
				t.Fatalf("shard %d differs", i)
			}
		}
	})
}

// The parity is that of the Vandermonde matrix made systematic. For (3,2) its last row is (3, 2).
func TestParityNeverChanges(t *testing.T) {
	for _, c := range []struct {
		code         Code
		data, parity string
	}{
		{Code{3, 1}, "a7", "a7a7"},
		{Code{3, 2}, "0100", "03"},
		{Code{3, 2}, "0001", "02"},
		{Code{6, 4}, "01000000", "1b1c"},
		{Code{6, 4}, "00000001", "1412"},
	} {
		all, _ := hex.DecodeString(c.data)
		all = append(all, make([]byte, c.code.N-c.code.K)...)
		var shards [][]byte
		for i := range all {
			shards = append(shards, all[i:i+1])
		}
		if err := c.code.Encode(shards); err != nil {
			t.Fatal(err)
		}
		if got := hex.EncodeToString(all[c.code.K:]); got != c.parity {
			t.Errorf("%v of %s has parity %s, want %s", c.code, c.data, got, c.parity)
		}
	}
}

// The mover relies on this to keep an object's chunks when only n changes.
func TestAShardIsTheSameWhateverNIs(t *testing.T) {
	encode := func(code Code) [][]byte {
		shards := make([][]byte, code.N)
		for i := range shards {
			shards[i] = []byte{byte(i + 1), byte(i * i), byte(200 - i)}
		}
		if err := code.Encode(shards); err != nil {
			t.Fatal(err)
		}
		return shards
	}
	for k := 1; k <= MaxShards; k++ {
		widest := encode(Code{N: MaxShards, K: k})
		for n := k; n < MaxShards; n++ {
			if !slices.EqualFunc(encode(Code{N: n, K: k}), widest[:n], bytes.Equal) {
				t.Errorf("(%d,%d) is no prefix of the widest code", n, k)
			}
		}
	}
}

func TestTooFewShardsIsAnError(t *testing.T) {
	if err := (Code{4, 2}).Decode([][]byte{nil, nil, nil, {1}}, 0, 1); err == nil {
		t.Error("one shard decoded a (4,2) stripe")
	}
	for _, code := range []Code{{0, 0}, {2, 3}, {65, 60}} {
		if code.Validate() == nil {
			t.Errorf("%v is valid", code)
		}
	}
}

func TestDecodeRefusesShardsThatHoldNoData(t *testing.T) {
	for _, span := range [][2]int{{-1, 0}, {0, 2}, {0, 3}} {
		if err := (Code{N: 3, K: 2}).Decode([][]byte{{1}, {2}, nil}, span[0], span[1]); err == nil {
			t.Errorf("shards %d to %d were not refused", span[0], span[1])
		}
	}
}
