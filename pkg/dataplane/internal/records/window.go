package records

import (
	"cmp"
	"slices"
	"sync"
	"time"
	_ "time/tzdata" // The image has no files of time zones.
)

// A Window is a time of the week in which moves other than repairs may begin.
type Window struct {
	// Days are those on which it opens, or nil for all.
	Days []time.Weekday `cbor:"1,keyasint,omitempty"`
	// Start and End are minutes after midnight, by the clocks of Zone. If End is not the later, it is on the next day.
	Start int `cbor:"2,keyasint"`
	End   int `cbor:"3,keyasint"`
	// Zone is a name from the IANA database. One that is empty or unknown means UTC.
	Zone string `cbor:"4,keyasint,omitempty"`
}

// zones holds each that has been loaded, by name.
var zones sync.Map

func zoneNamed(name string) *time.Location {
	known, _ := zones.Load(name)
	zone, loaded := known.(*time.Location)
	if !loaded {
		zone, _ = time.LoadLocation(name)
		zone = cmp.Or(zone, time.UTC)
		zones.Store(name, zone)
	}
	return zone
}

// next returns now if the window is open, or else when it opens.
func (w Window) next(now time.Time) time.Time {
	zone := zoneNamed(w.Zone)
	year, month, today := now.In(zone).Date()
	if w.End <= w.Start {
		w.End += 24 * 60
	}
	for day := today - 1; day <= today+7; day++ {
		at := func(minute int) time.Time { return time.Date(year, month, day, 0, minute, 0, 0, zone) }
		const noon = 12 * 60 // No change of the clocks moves it to another day.
		if (len(w.Days) > 0 && !slices.Contains(w.Days, at(noon).Weekday())) || !at(w.End).After(now) {
			continue
		}
		if opens := at(w.Start); opens.After(now) {
			return opens
		}
		break
	}
	return now
}

// NextMove returns now if moves other than repairs may begin, or else the time from which they may.
func (c *Config) NextMove(now time.Time) time.Time {
	next := now
	for i, w := range c.Windows {
		if opens := w.next(now); i == 0 || opens.Before(next) {
			next = opens
		}
	}
	return next
}
