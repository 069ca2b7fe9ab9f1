package plot

import "slices"

// A Bar is one value beside the goal that it had.
type Bar struct {
	Name, Note  string
	Value, Goal float64
}

// Bars draws ratios on a logarithmic axis, each from 1, with a mark at its goal. One that falls short is grey.
func Bars(title string, axis Axis, bars []Bar) string {
	const wide, from, to, first, row = 780, 250.0, 600.0, 46.0, 26.0
	values := []float64{1}
	for _, b := range bars {
		values = append(values, b.Value, b.Goal)
	}
	axis.Log = true
	x, end := axis.fit(values, from, to), first+row*float64(len(bars))

	var out canvas
	out.text(12, 24, `font-size="13" font-weight="600"`, title)
	for _, tick := range x.ticks {
		out.printf(`<path d="M%.1f %vV%v" stroke="#e6e6e6"/>`, x.pixel(tick), first-4, end)
		out.text(x.pixel(tick), end+16, `text-anchor="middle"`, axis.format(tick))
	}
	for i, b := range bars {
		y, color := first+row*float64(i), palette[0]
		if b.Value < b.Goal {
			color = palette[Grey]
		}
		ends := []float64{x.pixel(1), x.pixel(b.Value)}
		out.text(from-10, y+13, `text-anchor="end"`, b.Name)
		out.printf(`<rect x="%.1f" y="%v" width="%.1f" height="18" fill="%s"/>`, slices.Min(ends), y, slices.Max(ends)-slices.Min(ends), color)
		out.printf(`<path d="M%.1f %vv22" stroke="%s" stroke-width="2"/>`, x.pixel(b.Goal), y-2, palette[1])
		out.text(max(slices.Max(ends), x.pixel(b.Goal))+8, y+13, `stroke="#fff" stroke-width="3" paint-order="stroke"`, b.Note)
	}
	out.text((from+to)/2, end+36, `text-anchor="middle"`, axis.Label)
	return document(wide, end+48, title, out.String())
}
