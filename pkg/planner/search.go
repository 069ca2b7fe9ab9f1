package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/scheduler"
)

// search is the state of one attempt at a problem.
type search struct {
	*store
	// asked is the problem before any default gave way.
	asked Problem
	ctx   context.Context
	err   error // the first; once it is set, every loop runs out

	order       orderStatistics
	shares      []float64
	options     [][]*option
	priority    []int
	capacity    float64
	overfull    bool // even the leanest codes exceed the capacity
	corrections []corrections
	trials      map[string]*trial
	// refutations and overloads are what failed proofs have shown.
	refutations map[setting]refutation
	overloads   map[sharing]float64

	// effort scales every allowance.
	effort float64
	// limits holds the ratio that each class must stay within: 1 for its SLO, less
	// once its latency has been minimised, stable or more if its SLO is given up.
	limits []float64
	// triage is set once it is clear that not every class can meet its SLO.
	triage bool
	// frugal is set once the best latency of the classes that miss is known.
	frugal bool
	best   candidate
	// tried holds each candidate that was simulated, but no variants.
	tried []candidate
	// accepted holds each candidate that was best and passed. The first is proven.
	accepted []candidate
	// fastest holds, for a class whose SLO is given up, its best trial.
	fastest []*trial
}

func newSearch(ctx context.Context, problem Problem, m *meter) (*search, error) {
	st, err := newStore(problem, m)
	if err != nil {
		return nil, err
	}
	count := len(st.Classes)
	s := &search{
		store: st, asked: problem, ctx: ctx, shares: storedShares(st.Classes), trials: map[string]*trial{},
		refutations: map[setting]refutation{}, overloads: map[sharing]float64{},
		order:  orderStatistics{st.Disk.Setup, map[orderQuantile][2]float64{}, map[[2]int]float64{}},
		limits: slices.Repeat([]float64{1}, count), fastest: make([]*trial, count), capacity: math.Inf(1), effort: 1,
	}
	if slices.ContainsFunc(st.Classes, func(c Class) bool { return c.Tiering.code.N > 0 }) {
		s.effort = 4 // Each code has some thirty splits, and so many more near misses.
	}
	var leanest []*option
	var leastRaw float64
	for i := range count {
		options, err := s.optionsOf(i)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		s.options, s.corrections = append(s.options, options), append(s.corrections, newCorrections())
		leanest = append(leanest, slices.MinFunc(options, func(a, b *option) int { return cmp.Compare(a.raw, b.raw) }))
		leastRaw += leanest[i].raw
		if !slices.ContainsFunc(options, func(o *option) bool { return o.floor <= 1 && o.leastLoad <= maxUtilization }) {
			s.limits[i] = math.Inf(1)
		}
	}
	if s.RawCapacity > 0 {
		s.capacity, s.overfull = max(float64(s.RawCapacity), leastRaw), leastRaw > float64(s.RawCapacity)
	}
	s.rankClasses()
	s.triage = slices.ContainsFunc(s.allClasses(), s.givenUp)
	s.best = s.newCandidate(leanest, scheduler.FCFS)
	return s, nil
}

// leastLoad returns the least share of the disks' time that a class can do with.
func (s *search) leastLoad(class int) float64 {
	return slices.MinFunc(s.options[class], func(a, b *option) int { return cmp.Compare(a.leastLoad, b.leastLoad) }).leastLoad
}

// rankClasses gives priority to tighter SLOs. One that is out of reach goes last,
// unless its class is too light to get in the others' way.
func (s *search) rankClasses() {
	const light = 0.02
	urgency := make([]float64, len(s.Classes))
	for i, class := range s.Classes {
		if urgency[i] = class.SLO.scale(); s.givenUp(i) && s.leastLoad(i) > light {
			urgency[i] = math.Inf(1)
		}
	}
	order := s.allClasses()
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(urgency[a], urgency[b]) })
	s.priority = make([]int, len(order))
	for rank, class := range order {
		s.priority[class] = rank
	}
}

func (s *search) classesWhere(holds func(class int) bool) []int {
	var classes []int
	for i := range s.Classes {
		if holds(i) {
			classes = append(classes, i)
		}
	}
	return classes
}

func (s *search) allClasses() []int { return s.classesWhere(func(int) bool { return true }) }

func (s *search) givenUp(class int) bool { return s.limits[class] > 1 }

// latencyClasses returns the classes that meet their SLOs and want to be faster still.
func (s *search) latencyClasses() []int {
	return s.classesWhere(func(i int) bool { return !s.givenUp(i) && s.Classes[i].Objective == Latency })
}

// allowance returns a test of whether a share of the search's effort is still
// unspent. Effort is simulated fetches, and grows with the problem, as the cost of
// a proof does.
func (s *search) allowance(share float64) func() bool {
	samples := 0.0
	for i := range s.Classes {
		samples += s.samples(i, scenario{depth: proof})
	}
	const fetchesPerSample = 100
	samples = max(samples, 2*samplesAt[proof]) // one class can afford as much as two
	effort := fetchesPerSample * samples * math.Pow(max(float64(s.Nodes)/16, 1), 0.25)
	end := s.fetches + int64(share*s.effort*effort)
	return func() bool {
		// Asking has a price too, so a loop ends even if all it meets is known trials.
		const price = 100
		end -= price
		s.err = cmp.Or(s.err, s.ctx.Err())
		return s.err == nil && s.fetches < end
	}
}

// start leaves in s.best a plan that is proven for every class whose SLO is not given up.
func (s *search) start() {
	s.state.Phase = "looking for a plan that meets the SLOs"
	s.guess()
	s.secure()
	if lost := s.classesWhere(s.givenUp); len(lost) > 0 {
		s.state.Phase = "choosing the best effort"
		s.frugal = true
		s.speedUp(lost)
		s.reprieve(lost)
	}
}

// secured reports whether a class meets its SLO, and its bytes fit.
func (s *search) secured(class int) bool {
	return !s.givenUp(class) && (!s.overfull || s.Classes[class].StoredBytes == 0)
}

// finish improves the plan that start has left, and keeps it proven.
func (s *search) finish() error {
	lost := s.classesWhere(s.givenUp)
	// Short runs can let a plan through that its proof then refuses. The search
	// resumes from the last proven plan, and this time knows better.
	const rounds = 3
	for range rounds {
		if s.improve(lost); s.confirm() {
			break
		}
	}
	if s.err == nil && s.excluded(s.best) {
		return &SpecError{Field: "Exclude", Reason: "every plan that was found is excluded"}
	}
	return s.err
}

// improve takes a plan that passes toward each class's objective. The lost classes
// are those whose SLOs are given up.
func (s *search) improve(lost []int) {
	promised := slices.Clone(s.limits)
	defer func() { s.limits = promised }()

	s.state.Phase = "looking for cheaper codes"
	savers := s.classesWhere(func(i int) bool { return !s.givenUp(i) && s.Classes[i].Objective != Latency })
	s.cheapen(s.allClasses(), savers, 1)

	if eager := s.latencyClasses(); len(eager) > 0 {
		s.state.Phase = "looking for the least latency"
		s.speedUp(eager)
		s.holdLatency(eager)
		s.cheapen(eager, eager, 0.5)
	}

	s.state.Phase = "tuning how reads are made"
	s.holdLatency(lost)
	s.polish()
	for _, i := range lost {
		s.limits[i] = promised[i]
	}
	s.tryNextCheaper(savers, s.allowance(0.15))
}

// confirm goes back to the last accepted candidate that can be proven, and reports
// whether that cost nothing.
func (s *search) confirm() bool {
	s.state.Phase = "confirming the plan"
	hoped := totalCost(s.best.options)
	for len(s.accepted) > 1 && !s.proven(s.best) {
		s.accepted = s.accepted[:len(s.accepted)-1]
		s.best = s.accepted[len(s.accepted)-1]
	}
	return totalCost(s.best.options) <= hoped
}

func (s *search) accept(c candidate) {
	s.best = c
	s.accepted = append(s.accepted, c)
}

// guess moves to the plan that the estimate alone would choose with a safety
// margin, so that simulation starts near the answer.
func (s *search) guess() {
	steps := 4 * len(s.Classes)
	eager := s.classesWhere(s.givenUp)
	for range steps {
		moves := s.fasterMoves(s.allClasses(), eager, 1)
		if len(moves) == 0 || s.ctx.Err() != nil || moves[0].score >= s.estimatedPenalty(s.best.options, s.best.Discipline, eager)-1e-3 {
			break
		}
		s.best = s.apply(moves[0])
	}
	if len(eager) > 0 {
		return
	}
	const margin = 0.85
	for range steps {
		moves := s.cheaperMoves(s.allClasses(), s.allClasses(), plain, margin)
		if len(moves) == 0 || s.ctx.Err() != nil {
			break
		}
		s.best = s.apply(moves[0])
	}
}

// secure finds a plan that is proven for as many classes as it can, and gives up
// the SLOs of the rest.
func (s *search) secure() {
	hopeless := s.classesWhere(s.givenUp)
	// A proof can overturn a shorter run, and then there may be more to gain.
	attempt := func() bool {
		s.hasten(s.allClasses(), hopeless)
		if !s.passes(s.best) {
			return false
		}
		if !s.proven(s.best) {
			s.hasten(s.allClasses(), hopeless)
		}
		return s.proven(s.best)
	}
	if !attempt() {
		s.rescue(math.Inf(1), s.allowance(0.5))
	}
	if !s.triage && len(s.Classes) > 1 && (!s.passes(s.best) || !s.proven(s.best)) {
		s.triage = true
		attempt()
	}
	s.triage, s.accepted = true, nil

	t := s.try(s.best, proof)
	for i, r := range t.ratios {
		if r.High > 1 {
			s.fastest[i], s.limits[i] = t, math.Inf(1)
			if r.Value < stable {
				s.limits[i] = stable
			}
		} else {
			s.limits[i] = 1
		}
	}
	s.accept(s.best)
}

// speedUp makes some classes as fast as the others' limits allow.
func (s *search) speedUp(eager []int) {
	before := s.best
	if s.hasten(eager, eager); s.proven(s.best) {
		s.accept(s.best)
	} else {
		s.best = before
	}
	t := s.try(s.best, proof)
	for _, i := range eager {
		if s.givenUp(i) && t.ratios[i].High < s.fastest[i].ratios[i].High {
			s.fastest[i] = t
		}
	}
}

// reprieve restores the SLO of each lost class that the best effort has met after all, so that
// it pays for no more speed than it needs.
func (s *search) reprieve(lost []int) {
	t := s.try(s.best, proof)
	for _, i := range lost {
		if t.ratios[i].High <= 1 {
			s.limits[i], s.accepted = 1, []candidate{s.best}
		}
	}
}

// holdLatency lowers the limits of some classes to just above what they have now.
func (s *search) holdLatency(classes []int) {
	const tolerance = 1.05
	for _, i := range classes {
		if r := s.try(s.best, proof).ratios[i]; r.Value < stable {
			s.limits[i] = min(s.limits[i], r.High*tolerance)
		}
	}
}
