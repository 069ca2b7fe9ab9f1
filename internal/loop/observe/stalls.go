package observe

import "math"

const (
	// An interval is slow if its reads took slowInterval times as long as usual.
	slowInterval = 3
	// A stall can fall across two intervals. More slow ones in a row are how the store now is.
	longestStall = 2
	// stallWindows is over how many windows stalls are averaged.
	stallWindows = 5
	// A stall with none before it counts as at most this share of the reads.
	firstStall = 0.005
)

// stalls keeps apart the reads that a brief stall held up. One slow sync of the index can fill a window's last
// percentile, which says little of the next window. So these reads weigh less than others and are remembered
// for as much longer: in the long run they have their true share. However many reads one stall holds up, it
// spoils one window, so it adds little more than the stalls before it weigh together.
type stalls struct {
	reads timings
	// held has the reads of the latest intervals, of which slow in a row were slow, until it is clear whether that lasts.
	held timings
	slow int
}

// sift takes an interval's reads, and returns those that now join the usual ones, which are about to fade by the given factor.
func (s *stalls) sift(reads, usual timings, fade float64) timings {
	s.reads = s.reads.times(math.Pow(fade, 1.0/stallWindows))
	if usual.count() < leastPaths || reads.mean() < slowInterval*usual.mean() {
		if held := s.held.count(); held > 0 {
			s.reads = s.reads.plus(s.held, min(1.0/stallWindows, (firstStall*usual.count()+s.reads.count())/held))
		}
		s.held, s.slow = nil, 0
		return reads
	}
	if s.held, s.slow = s.held.plus(reads, 1), s.slow+1; s.slow <= longestStall {
		return nil
	}
	reads, s.held = s.held, nil
	return reads
}
