package trace

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// dateLayouts can be read in only one way. Each also takes a fraction of a second.
var dateLayouts = func() []string {
	layouts := []string{time.RFC3339, "02/Jan/2006:15:04:05 -0700", "Mon, 2 Jan 2006 15:04:05 GMT", time.RFC1123Z, "20060102T150405Z0700"}
	for _, day := range []string{"2006-1-2 ", "2006-1-2T", "2006/1/2 ", "2.1.2006 ", "2-Jan-2006 ", "2 Jan 2006 ", "Jan 2, 2006 "} {
		// A zone's abbreviation can mean several offsets, so only UTC is taken.
		for _, zone := range []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " UTC", " GMT", " -0700 UTC"} {
			layouts = append(layouts, day+"15:04:05"+zone)
		}
		layouts = append(layouts, day+"3:04:05 PM")
	}
	return layouts
}()

var (
	dayOrMonthFirst = regexp.MustCompile(`^\d\d?[/-]\d\d?[/-]\d\d`)
	hasSeconds      = regexp.MustCompile(`\d:\d\d:\d\d`)
)

// parseDate returns the time since 1970. A date with no zone is in UTC.
func parseDate(text string) (time.Duration, error) {
	text = strings.Trim(text, "[]")
	for _, layout := range dateLayouts {
		if date, err := time.Parse(layout, text); err == nil {
			if date.Year() < 1970 || date.Year() > 2100 || date.Unix() < 0 {
				return 0, fmt.Errorf("the time %.40q is not between 1970 and 2100", text)
			}
			return time.Duration(date.UnixNano()), nil
		}
	}
	const cure = "write it like 2025-01-31T09:30:00Z, or as seconds since 1970"
	switch {
	case dayOrMonthFirst.MatchString(text):
		return 0, fmt.Errorf("the time %.40q may have the day or the month first; %s", text, cure)
	case !hasSeconds.MatchString(text):
		return 0, fmt.Errorf("%.40q is not a time to the second; %s", text, cure)
	}
	return 0, fmt.Errorf("%.40q is not a date and time in a known form; %s", text, cure)
}
