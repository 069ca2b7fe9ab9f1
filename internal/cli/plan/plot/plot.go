// Package plot draws line, scatter and bar charts as SVG that needs no script, font
// or style sheet, so that it stands alone or inside a page. Every label is
// escaped, and the same chart always gives the same bytes.
package plot

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// Style is how a series is drawn.
type Style int

// The styles.
const (
	Line Style = iota
	Dashed
	Dotted
	Dots
	Rings
	LineAndDots
)

// Point is one value. One that is not finite leaves a gap in a line.
type Point struct {
	X, Y float64
	// Label is written beside the point, where there is room. Tip shows on hover.
	Label, Tip string
}

// Series is a set of points with one entry in the legend, unless it has no name.
type Series struct {
	Name  string
	Style Style
	// Color indexes a palette that stays distinct under colour blindness. [Grey] is neutral.
	Color  int
	Points []Point
}

// Grey is the colour of what is only context.
const Grey = 7

var palette = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c8c8c"}

// Chart is one pair of axes.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// The layout of one chart, in pixels.
const (
	width                    = 480
	left, right, top, bottom = 70.0, 454.0, 34.0, 264.0
	legendTop, legendRow     = 322.0, 18.0
	letterWidth              = 7.2
)

// SVG draws charts side by side, in rows of the given length.
func SVG(columns int, charts ...Chart) string {
	var body canvas
	var titles []string
	y, rowHeight := 0.0, 0.0
	for i, c := range charts {
		if i%columns == 0 {
			y, rowHeight = y+rowHeight, 0
		}
		body.printf(`<g transform="translate(%d %.0f)">`, i%columns*width, y)
		rowHeight = max(rowHeight, c.draw(&body))
		body.printf(`</g>`)
		titles = append(titles, c.Title)
	}
	return document(min(columns, len(charts))*width, y+rowHeight, strings.Join(titles, ". "), body.String())
}

func document(w int, h float64, label, body string) string {
	var out canvas
	out.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%.0f" viewBox="0 0 %[1]d %.0[2]f" role="img" aria-label="%s" `+
		`font-family="system-ui, sans-serif" font-size="12" fill="#222">`, w, h, html.EscapeString(label))
	out.printf(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	return out.String() + body + "</svg>\n"
}

// draw returns the chart's height, which depends on its legend.
func (c Chart) draw(out *canvas) float64 {
	var xs, ys []float64
	for _, s := range c.Series {
		for _, p := range s.Points {
			if c.X.admits(p.X) && c.Y.admits(p.Y) {
				xs, ys = append(xs, p.X), append(ys, p.Y)
			}
		}
	}
	x, y := c.X.fit(xs, left, right), c.Y.fit(ys, bottom, top)

	out.text(left, 20, `font-size="13" font-weight="600"`, c.Title)
	for _, tick := range x.ticks {
		out.printf(`<path d="M%.1f %vV%v" stroke="#e6e6e6"/>`, x.pixel(tick), top, bottom)
		out.text(x.pixel(tick), bottom+16, `text-anchor="middle"`, c.X.format(tick))
	}
	for _, tick := range y.ticks {
		out.printf(`<path d="M%v %.1fH%v" stroke="#e6e6e6"/>`, left, y.pixel(tick), right)
		out.text(left-6, y.pixel(tick)+4, `text-anchor="end"`, c.Y.format(tick))
	}
	out.printf(`<path d="M%v %vV%vH%v" fill="none" stroke="#666"/>`, left, top, bottom, right)
	out.text((left+right)/2, bottom+36, `text-anchor="middle"`, c.X.Label)
	out.text(-(top+bottom)/2, 13, `text-anchor="middle" transform="rotate(-90)"`, c.Y.Label)

	placed := make([]Series, len(c.Series))
	for i, s := range c.Series {
		placed[i] = s.inPixels(x, y)
		placed[i].draw(out)
	}
	drawLabels(out, placed)
	return c.drawLegend(out)
}

// inPixels places the series. A point outside the axes gets NaN.
func (s Series) inPixels(x, y scale) Series {
	points := make([]Point, len(s.Points))
	for i, p := range s.Points {
		if p.X, p.Y = x.place(p.X), y.place(p.Y); math.IsNaN(p.Y) {
			p.X = p.Y
		}
		points[i] = p
	}
	s.Points = points
	return s
}

// draw takes points in pixels.
func (s Series) draw(out *canvas) {
	color := palette[s.Color%len(palette)]
	if s.Style != Dots && s.Style != Rings {
		var path strings.Builder
		command := 'M'
		for _, p := range s.Points {
			if math.IsNaN(p.X) {
				command = 'M'
				continue
			}
			fmt.Fprintf(&path, "%c%.1f %.1f", command, p.X, p.Y)
			command = 'L'
		}
		dashes := map[Style]string{Dashed: ` stroke-dasharray="6 4"`, Dotted: ` stroke-dasharray="2 3"`}[s.Style]
		out.printf(`<path d="%s" fill="none" stroke="%s" stroke-width="1.6"%s/>`, path.String(), color, dashes)
	}
	paint := fmt.Sprintf(`r="3.2" fill="%s"`, color)
	switch s.Style {
	case Line, Dashed, Dotted:
		return
	case Rings:
		paint = fmt.Sprintf(`r="6" fill="none" stroke="%s" stroke-width="2"`, color)
	}
	for _, p := range s.Points {
		switch {
		case math.IsNaN(p.X):
		case p.Tip != "":
			out.printf(`<circle cx="%.1f" cy="%.1f" %s><title>%s</title></circle>`, p.X, p.Y, paint, html.EscapeString(p.Tip))
		default:
			out.printf(`<circle cx="%.1f" cy="%.1f" %s/>`, p.X, p.Y, paint)
		}
	}
}

// drawLabels writes each label in the first free place beside its point, if there
// is one. Later series are drawn on top, so they choose first.
func drawLabels(out *canvas, series []Series) {
	type box struct{ x, y, halfWidth, halfHeight float64 }
	var taken []box
	for _, s := range series {
		for _, p := range s.Points {
			taken = append(taken, box{p.X, p.Y, 4, 4})
		}
	}
	isFree := func(b box) bool {
		return b.x-b.halfWidth > left && b.x+b.halfWidth < width && b.y > top && b.y < bottom-b.halfHeight &&
			!slices.ContainsFunc(taken, func(other box) bool {
				return math.Abs(other.x-b.x) < other.halfWidth+b.halfWidth && math.Abs(other.y-b.y) < other.halfHeight+b.halfHeight
			})
	}
	for _, s := range slices.Backward(series) {
		for _, p := range s.Points {
			half := textWidth(p.Label) / 2
			places := []box{{p.X + half + 8, p.Y - 4, half, 6}, {p.X, p.Y - 14, half, 6}, {p.X - half - 8, p.Y + 4, half, 6}, {p.X, p.Y + 14, half, 6}}
			if i := slices.IndexFunc(places, isFree); p.Label != "" && i >= 0 {
				out.text(places[i].x, places[i].y+4, `text-anchor="middle" font-size="11" stroke="#fff" stroke-width="3" paint-order="stroke"`, p.Label)
				taken = append(taken, places[i])
			}
		}
	}
}

func (c Chart) drawLegend(out *canvas) float64 {
	x, y := left, legendTop
	for _, s := range c.Series {
		if s.Name == "" {
			continue
		}
		entry := 28 + textWidth(s.Name)
		if x > left && x+entry > width {
			x, y = left, y+legendRow
		}
		s.Points = []Point{{X: x, Y: y - 4}, {X: x + 20, Y: y - 4}}
		if s.Style == Dots || s.Style == Rings {
			s.Points = []Point{{X: x + 12, Y: y - 4}}
		}
		s.draw(out)
		out.text(x+27, y, "", s.Name)
		x += entry + 14
	}
	return y + legendRow
}

func textWidth(text string) float64 { return letterWidth * float64(utf8.RuneCountInString(text)) }

type canvas struct{ strings.Builder }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
}
