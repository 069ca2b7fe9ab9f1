package units

import (
	"math"
	"testing"
)

func TestSeconds(t *testing.T) {
	for seconds, want := range map[float64]string{
		0: "0s", 8e-5: "80µs", 0.0009999: "1ms", 0.012345: "12.3ms", 0.9999: "1s", 1234: "1230s", math.Inf(1): "unbounded",
	} {
		if got := Seconds(seconds); got != want {
			t.Errorf("%v is %s, want %s", seconds, got, want)
		}
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]Size{"4096": 4096, "64Ki": 64 << 10, "1MiB": 1 << 20, "1 MB": 1e6, "1.5Gi": 3 << 29} {
		var got Size
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%s is %d (%v), want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-1", "1,5Mi", "big", "9Ei"} {
		if err := new(Size).Set(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
