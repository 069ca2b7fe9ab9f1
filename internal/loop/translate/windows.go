package translate

import (
	"slices"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// Windows returns a store's moveWindows, which must be valid, as the mover takes them.
func Windows(windows []v1alpha1.MoveWindow) (all []index.Window) {
	minutes := func(clock string) int {
		at, _ := time.Parse("15:04", clock)
		return 60*at.Hour() + at.Minute()
	}
	for _, w := range windows {
		window := index.Window{Start: minutes(w.Start), End: minutes(w.End), Zone: w.TimeZone}
		for day := time.Sunday; day <= time.Saturday; day++ {
			if slices.Contains(w.Days, day.String()[:3]) {
				window.Days = append(window.Days, day)
			}
		}
		all = append(all, window)
	}
	return all
}
