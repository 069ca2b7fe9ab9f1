package latencymodel

import "math"

// ForkJoin is the (m,n,k) system of Joshi et al. Requests arrive as a Poisson
// stream, and each goes to one group picked uniformly. There it joins the queues
// of all N disks, and leaves when K have served it. Its other reads are then
// cancelled at no cost, even those in service.
type ForkJoin struct {
	N, K int
	// Groups is m/n. Zero means one.
	Groups int
	// ArrivalRate is λ, for all groups together.
	ArrivalRate float64
	// Service is the time to read one chunk. In the paper it is exponential at rate kμ.
	Service Distribution
}

func (f ForkJoin) valid() bool {
	return isCode(f.N, f.K) && f.Groups >= 0 && isTime(f.ArrivalRate) && f.Service != nil && f.Service.Mean() > 0
}

// groupRate is the arrival rate at one group (Corollary 2).
func (f ForkJoin) groupRate() float64 { return f.ArrivalRate / float64(max(f.Groups, 1)) }

// chunkRate is the paper's μ', if service is exponential.
func (f ForkJoin) chunkRate() (float64, bool) {
	e, ok := f.Service.(Exponential)
	return e.Rate, ok && f.valid()
}

// load is the share of each disk's time that K whole reads for each request take.
func (f ForkJoin) load() float64 {
	return f.groupRate() * float64(f.K) * f.Service.Mean() / float64(f.N)
}

// Stable is Lemmas 1 and 2: λ/g < nμ. It is exact for exponential service. With a
// setup time, cancelled reads waste work, and a system that passes may still overload.
func (f ForkJoin) Stable() bool { return f.valid() && f.load() < 1 }

// Lower is Theorem 2, which passes a request through K M/M/1 stages. It needs
// exponential service.
func (f ForkJoin) Lower() Bound {
	rate, ok := f.chunkRate()
	if !ok || !f.Stable() {
		return Bound{}
	}
	return stagedLatency(f.N, f.K, f.groupRate(), rate)
}

// stagedLatency is the time through M/M/1 queues served by n, n-1, ... disks.
func stagedLatency(n, stages int, arrivalRate, chunkRate float64) Bound {
	sum := 0.0
	for running := n; running > n-stages; running-- {
		spare := float64(running)*chunkRate - arrivalRate
		if spare <= 0 {
			return Bound{}
		}
		sum += 1 / spare
	}
	return bound(sum)
}

// Idle is the mean latency with no queue. It is a lower bound for any law of
// service and any load, since waiting never makes a read finish sooner.
func (f ForkJoin) Idle() Bound {
	if !f.valid() {
		return Bound{}
	}
	return bound(OrderStatistic(f.Service, f.N, f.K).Mean)
}

// Upper is Theorem 1: the latency of the split-merge system, in which no disk
// starts a request until the one before has left. The argument holds for any law
// of service, so Upper uses the order statistic of the given one. For K = 1 the two
// systems are the same, and it is exact: with exponential service, Corollary 1.
func (f ForkJoin) Upper() Bound {
	if !f.valid() {
		return Bound{}
	}
	return queueLatency(f.groupRate(), OrderStatistic(f.Service, f.N, f.K))
}

// UpperFromMoments is Theorem 3. It is looser than [ForkJoin.Upper], but uses
// only the mean and variance of the service time.
func (f ForkJoin) UpperFromMoments() Bound {
	if !f.valid() {
		return Bound{}
	}
	variance := f.Service.Variance()
	return queueLatency(f.groupRate(), Moments{
		Mean:     f.Service.Mean() + math.Sqrt(variance*float64(f.K-1)/float64(f.N-f.K+1)),
		Variance: variance * varianceConstant(f.N, f.K),
	})
}

// UpperAllChunks is the bound of Nelson and Tantawi for K = N with exponential
// service, H(n)/(nμ - λ). Unlike Theorem 1 it holds at every stable load (Remark 1).
func (f ForkJoin) UpperAllChunks() Bound {
	rate, ok := f.chunkRate()
	if !ok || f.K != f.N || !f.Stable() {
		return Bound{}
	}
	return bound(harmonic(1, f.N) / (rate - f.groupRate()))
}

// Correlated describes a system in which a share delta of each service time is
// common to all reads of a request (Section IV-C): a read takes
// delta·X + (1-delta)·Xᵢ, with X and each Xᵢ drawn from Service.
// It returns the idle latency as the lower bound, and split-merge as the upper.
func (f ForkJoin) Correlated(delta float64) (lower, upper Bound) {
	if !f.valid() || !(delta >= 0 && delta <= 1) {
		return Bound{}, Bound{}
	}
	var service Moments
	if delta > 0 {
		service = Moments{Mean: delta * f.Service.Mean(), Variance: square(delta) * f.Service.Variance()}
	}
	if delta < 1 {
		own := OrderStatistic(f.Service, f.N, f.K)
		service.Mean += (1 - delta) * own.Mean
		service.Variance += square(1-delta) * own.Variance
	}
	return bound(service.Mean), queueLatency(f.groupRate(), service)
}

// CorrelatedEstimate is equation 15, which scales independent, the mean latency
// at delta = 0. It leaves out queueing for the common part, so it is too low
// except at light load, and is no bound.
func (f ForkJoin) CorrelatedEstimate(delta, independent float64) float64 {
	return delta*f.Service.Mean() + (1-delta)*independent
}

// harmonic is 1/from + ... + 1/to, and 0 if from > to.
func harmonic(from, to int) float64 {
	sum := 0.0
	for j := to; j >= from; j-- {
		sum += 1 / float64(j)
	}
	return sum
}
