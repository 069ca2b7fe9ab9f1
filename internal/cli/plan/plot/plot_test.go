package plot

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestLabelsStayTextAndOddValuesLeaveGaps(t *testing.T) {
	const text = `<script>"&`
	svg := SVG(1, Chart{Title: text, X: Axis{Label: text}, Y: Axis{Log: true}, Series: []Series{{
		Name: text, Style: LineAndDots,
		Points: []Point{{X: 0, Y: 1, Label: text, Tip: text}, {X: 1, Y: 2}, {X: 2, Y: math.Inf(1)}, {X: 3, Y: 0}, {X: 4, Y: 10}},
	}}}, Chart{})
	var parsed struct {
		Texts []string `xml:"g>text"`
		Tips  []string `xml:"g>circle>title"`
	}
	if err := xml.Unmarshal([]byte(svg), &parsed); err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(parsed.Texts, text) || !slices.Equal(parsed.Tips, []string{text}) || strings.Contains(svg, "<script") {
		t.Errorf("texts %q and tips %q", parsed.Texts, parsed.Tips)
	}
	if !strings.Contains(svg, `d="M70.0 264.0L166.0 194.8M454.0 34.0"`) || strings.Contains(svg, "NaN") {
		t.Errorf("the line has no clean gap:\n%s", svg)
	}
}

func TestTicksAreRoundAndCoverTheValues(t *testing.T) {
	for _, c := range []struct {
		axis      Axis
		low, high float64
		want      string
	}{
		{Axis{}, 1.2, 3, "1 1.5 2 2.5 3"},
		{Axis{FromZero: true}, 0.03, 0.11, "0 0.02 0.04 0.06 0.08 0.1 0.12"},
		{Axis{}, 10, 10, "9 9.5 10 10.5 11"},
		{Axis{Log: true}, 3, 40, "2 5 10 20 50"},
		{Axis{Log: true}, 1, 1, "1 2"},
		{Axis{Log: true}, 0.02, 900, "0.01 0.1 1 10 100 1000"},
	} {
		var got []string
		for _, tick := range c.axis.fit([]float64{c.low, c.high}, 0, 1).ticks {
			got = append(got, c.axis.format(tick))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%v to %v: got %v, want %s", c.low, c.high, got, c.want)
		}
	}
}
