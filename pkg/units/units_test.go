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

func TestLongTimesLargeNumbersAndSmallChances(t *testing.T) {
	for _, c := range [][2]string{
		{Span(1), "1 second"}, {Span(119), "120 seconds"}, {Span(120), "2 minutes"}, {Span(47 * 3600), "47 hours"}, {Span(5.6 * 86400), "5.6 days"},
		{Large(4_549), "4,500"}, {Large(999_999), "1 million"}, {Large(1.74e9), "1.7 billion"}, {Large(2e15), "2,000 trillion"},
		{Chance(1), "100%"}, {Chance(0.0264), "2.6%"}, {Chance(1e-4), "1 in 10,000"}, {Chance(0), "under 1 in 1,000 trillion"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestRates(t *testing.T) {
	for want, load := range map[string][2]float64{
		"1 read a second": {1.001, 0}, "0 reads and 1 write a second": {0, 1}, "20 reads and 0.5 writes a second": {20, 0.5},
	} {
		if got := Rates(load[0], load[1]); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAQuantityIsRoundedUp(t *testing.T) {
	for bytes, want := range map[float64]string{1000: "1000", 1 << 30: "1Gi", 1500 << 30: "1500Gi", 37<<40 + 1: "38Ti"} {
		text, rounded := Quantity(bytes)
		var read Size
		if err := read.Set(text); err != nil || text != want || int64(read) != rounded || float64(rounded) < bytes {
			t.Errorf("%v is %s, or %d bytes (%v), want %s", bytes, text, rounded, err, want)
		}
	}
}
