package latencymodel

// Discipline is the order in which a disk serves the classes of a [MultiClass] system.
type Discipline int

const (
	// FCFS serves reads in order of arrival.
	FCFS Discipline = iota
	// Priority serves earlier classes first, but finishes the read in service.
	Priority
	// Preemptive interrupts a read for one of an earlier class, and later resumes it.
	Preemptive
)

// Class is one kind of data in a [MultiClass] system.
type Class struct {
	K           int
	ArrivalRate float64
	// Service is the time to read one chunk. In the paper it is exponential at
	// rate k·f·μ/l, for frequency f and objects of size l.
	Service Distribution
}

// MultiClass is the system of Kumar et al.: a [ForkJoin] system whose N disks
// serve several classes, each with its own K. Classes are in order of falling priority.
type MultiClass struct {
	N          int
	Classes    []Class
	Discipline Discipline
}

func (m MultiClass) alone(c Class) ForkJoin {
	return ForkJoin{N: m.N, K: c.K, ArrivalRate: c.ArrivalRate, Service: c.Service}
}

func (m MultiClass) valid(class int) bool {
	for _, c := range m.Classes {
		if !m.alone(c).valid() {
			return false
		}
	}
	return class >= 0 && class < len(m.Classes) && m.Discipline >= FCFS && m.Discipline <= Preemptive
}

// Stable is Lemma 1, equation 26, for every discipline. The paper's separate
// condition for FCFS, equation 25, rejects systems that are stable.
func (m MultiClass) Stable() bool {
	if !m.valid(0) {
		return false
	}
	load := 0.0
	for _, c := range m.Classes {
		load += m.alone(c).load()
	}
	return load < 1
}

// Upper is Theorem 1 (equations 27 to 29) for the class at the given index: its
// latency in the split-merge system. Under FCFS it takes any law of service, like
// [ForkJoin.Upper]. With priorities it needs exponential service.
func (m MultiClass) Upper(class int) Bound {
	if !m.valid(class) {
		return Bound{}
	}
	streams := make([]stream, len(m.Classes))
	for i, c := range m.Classes {
		if _, exponential := m.alone(c).chunkRate(); !exponential && m.Discipline != FCFS {
			return Bound{}
		}
		streams[i] = stream{c.ArrivalRate, OrderStatistic(c.Service, m.N, c.K)}
	}
	return sharedQueueLatency(streams, class, m.Discipline)
}

// Lower is Theorem 2 for the class at the given index. Stage s of a request is an
// M/G/1 queue of the classes with K >= s, each served by n-s+1 disks at once.
// Equations 31 to 33 lose factors in print, so this applies the queueing formulas
// afresh. It needs exponential service.
func (m MultiClass) Lower(class int) Bound {
	if !m.valid(class) {
		return Bound{}
	}
	sum := 0.0
	streams := make([]stream, len(m.Classes))
	for stage := 1; stage <= m.Classes[class].K; stage++ {
		for i, c := range m.Classes {
			rate, ok := m.alone(c).chunkRate()
			if !ok {
				return Bound{}
			}
			streams[i] = stream{}
			if c.K >= stage {
				streams[i] = stream{c.ArrivalRate, exponentialOrder(rate, m.N-stage+1, 1)}
			}
		}
		latency := sharedQueueLatency(streams, class, m.Discipline)
		if !latency.Holds {
			return Bound{}
		}
		sum += latency.Value
	}
	return bound(sum)
}

// stream is one class's traffic at a single queue.
type stream struct {
	arrivalRate float64
	service     Moments
}

// sharedQueueLatency is one class's mean time in an M/G/1 queue of several.
func sharedQueueLatency(streams []stream, class int, discipline Discipline) Bound {
	// ahead is the load that overtakes a waiting request of this class, through is
	// the load served no later than it, and residual is the mean work in service
	// that it must wait for.
	var ahead, through, residual float64
	for i, s := range streams {
		if s.arrivalRate == 0 {
			continue
		}
		load := s.arrivalRate * s.service.Mean
		if discipline != FCFS && i < class {
			ahead += load
		}
		if discipline == FCFS || i <= class {
			through += load
		}
		if discipline != Preemptive || i <= class {
			residual += s.arrivalRate * s.service.second() / 2
		}
	}
	if through >= 1 {
		return Bound{}
	}
	service := streams[class].service.Mean
	if discipline == Preemptive {
		service /= 1 - ahead
	}
	return bound(service + residual/((1-ahead)*(1-through)))
}
