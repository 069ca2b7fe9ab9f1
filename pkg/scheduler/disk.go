package scheduler

// A lane is one kind of work at a disk. Earlier lanes go first.
type lane uint8

const (
	reads lane = iota
	writes
	background
	lanes
)

// turns gives a lane one turn in this many on a disk that is never idle. Otherwise reads
// would starve writes, and overload would stall the very move that would cure it.
var turns = [lanes]int{writes: 4, background: 8}

// DiskWork describes a request to a disk.
type DiskWork struct {
	// Level orders clients' reads among themselves. Background marks a read or a write that no client waits for.
	Level Level
	Write bool
}

func (w DiskWork) place() (lane, Level) {
	switch {
	case w.Level >= Background:
		return background, 0
	case w.Write:
		return writes, 0
	}
	return reads, w.Level
}

// Before reports whether work is more urgent than some other.
func (w DiskWork) Before(other DiskWork) bool {
	lane, level := w.place()
	otherLane, otherLevel := other.place()
	return lane < otherLane || lane == otherLane && level < otherLevel
}

// DiskScheduler decides what a disk does next. Clients' reads go first, then their writes, then
// background work. A write that waits gets one turn in four, and background work one in eight,
// so a read never waits behind a burst of either and neither is starved. The zero value is empty.
type DiskScheduler[T any] struct {
	queues [lanes]DiskQueue[T]
	// passedOver counts the turns that others have had while a lane waited.
	passedOver [lanes]int
}

// Len returns the number of waiting entries.
func (s *DiskScheduler[T]) Len() int {
	return s.queues[reads].Len() + s.queues[writes].Len() + s.queues[background].Len()
}

// Push adds an entry behind those like it.
func (s *DiskScheduler[T]) Push(work DiskWork, value T) Ticket {
	lane, level := work.place()
	return s.queues[lane].Push(level, value)
}

// PushFront adds an entry ahead of those like it, as for one that was suspended.
func (s *DiskScheduler[T]) PushFront(work DiskWork, value T) Ticket {
	lane, level := work.place()
	return s.queues[lane].PushFront(level, value)
}

// Remove drops a cancelled entry that was pushed as the given work. It returns false if the entry has already left.
func (s *DiskScheduler[T]) Remove(work DiskWork, t Ticket) bool {
	lane, _ := work.place()
	return s.queues[lane].Remove(t)
}

// Pop removes and returns the entry to serve next, or false if there is none.
func (s *DiskScheduler[T]) Pop() (T, bool) {
	next := lanes
	for l := range lanes {
		if s.queues[l].Len() == 0 {
			s.passedOver[l] = 0
			continue
		}
		if s.passedOver[l]++; next == lanes || s.passedOver[l] >= turns[l] {
			next = l
		}
	}
	next = min(next, background)
	s.passedOver[next] = 0
	return s.queues[next].Pop()
}
