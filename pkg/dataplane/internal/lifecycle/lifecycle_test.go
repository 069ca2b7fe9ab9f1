package lifecycle

import (
	"testing"
	"time"
)

var made = time.Date(2030, 1, 15, 10, 30, 0, 0, time.UTC)

func midnight(day int) time.Time { return time.Date(2030, 1, day, 0, 0, 0, 0, time.UTC) }

func TestExpiry(t *testing.T) {
	after := func(days int) []Step { return []Step{{Days: days, Expire: true}} }
	for name, c := range map[string]struct {
		rules []Rule
		v     Version
		want  time.Time
	}{
		"days run to midnight":     {[]Rule{{Current: after(3)}}, Version{}, midnight(19)},
		"the earliest rule wins":   {[]Rule{{Current: after(3)}, {Current: after(1)}, {Current: after(2)}}, Version{}, midnight(17)},
		"a disabled rule":          {[]Rule{{Disabled: true, Current: after(1)}}, Version{}, time.Time{}},
		"another prefix":           {[]Rule{{Prefix: "a/", Current: after(1)}}, Version{Key: "a"}, time.Time{}},
		"an empty tag is not none": {[]Rule{{Tags: map[string]string{"a": ""}, Current: after(1)}}, Version{}, time.Time{}},
		"bounds are strict":        {[]Rule{{LargerThan: new(int64(5)), Current: after(1)}, {SmallerThan: new(int64(5)), Current: after(1)}}, Version{Size: 5}, time.Time{}},
		"current only":             {[]Rule{{Current: after(1)}}, Version{Newer: 1}, time.Time{}},
		"noncurrent only":          {[]Rule{{Noncurrent: after(1)}}, Version{}, time.Time{}},
		"the last that is kept":    {[]Rule{{Noncurrent: []Step{{Days: 1, Keep: 2, Expire: true}}}}, Version{Newer: 2}, time.Time{}},
		"the first that is not":    {[]Rule{{Noncurrent: []Step{{Days: 1, Keep: 2, Expire: true}}}}, Version{Newer: 3}, midnight(17)},
		"a marker over versions":   {[]Rule{{Current: after(1), ExpireMarkers: true}}, Version{Marker: true}, time.Time{}},
		"a lone marker":            {[]Rule{{ExpireMarkers: true}}, Version{Marker: true, Alone: true}, made},
		"a lone marker, by age":    {[]Rule{{Current: after(1)}}, Version{Marker: true, Alone: true}, midnight(17)},
	} {
		c.v.Since = made
		if got := (&Rules{List: c.rules}).Expiry(c.v, Day).At; !got.Equal(c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	if (&Rules{List: []Rule{{Current: after(1<<31 - 1)}}}).Expiry(Version{Since: made}, Day).Passed(made.AddDate(100, 0, 0)) {
		t.Error("the most days that a rule can have overflow")
	}
}

func TestTransitionsOnlyGoForward(t *testing.T) {
	rules := &Rules{LeastToMove: 10, List: []Rule{{Current: []Step{{Days: 5, Class: "cold"}, {Days: 1, Class: "warm"}}}}}
	for _, c := range []struct {
		from string
		size int64
		day  int
		want string
	}{{"hot", 10, 16, "hot"}, {"hot", 10, 17, "warm"}, {"hot", 10, 21, "cold"}, {"cold", 10, 17, "cold"}, {"hot", 9, 21, "hot"}} {
		if got := rules.Class(Version{Class: c.from, Size: c.size, Since: made}, midnight(c.day), Day); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
