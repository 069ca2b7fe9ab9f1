package records

import (
	"testing"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

func TestNextMove(t *testing.T) {
	nights, weekend := Window{Start: 22 * 60, End: 6 * 60}, Window{Days: []time.Weekday{time.Saturday, time.Sunday}}
	paris := Window{Days: []time.Weekday{time.Saturday}, Start: 22 * 60, End: 6 * 60, Zone: "Europe/Paris"}
	for _, c := range []struct {
		windows   []Window
		now, want string // An empty want is now.
	}{
		{nil, "2027-03-24 12:00", ""},
		{[]Window{nights}, "2027-03-24 12:00", "2027-03-24 22:00"},
		{[]Window{nights}, "2027-03-24 22:00", ""},
		{[]Window{nights}, "2027-03-01 05:59", ""},
		{[]Window{nights}, "2027-03-24 06:00", "2027-03-24 22:00"},
		{[]Window{weekend}, "2027-03-24 12:00", "2027-03-27 00:00"},
		{[]Window{weekend}, "2027-03-28 23:59", ""},
		{[]Window{weekend}, "2027-03-29 00:00", "2027-04-03 00:00"},
		{[]Window{weekend, nights}, "2027-03-26 12:00", "2027-03-26 22:00"},
		{[]Window{nights, weekend}, "2027-03-27 12:00", ""},
		// In this night the clocks go forward.
		{[]Window{paris}, "2027-03-27 12:00", "2027-03-27 21:00"},
		{[]Window{paris}, "2027-03-28 03:59", ""},
		{[]Window{paris}, "2027-03-28 04:00", "2027-04-03 20:00"},
	} {
		const layout = "2006-01-02 15:04"
		if c.want == "" {
			c.want = c.now
		}
		if got := (&Config{Windows: c.windows}).NextMove(expect.Value(time.Parse(layout, c.now))).UTC().Format(layout); got != c.want {
			t.Errorf("%+v at %s: got %s, want %s", c.windows, c.now, got, c.want)
		}
	}
}
