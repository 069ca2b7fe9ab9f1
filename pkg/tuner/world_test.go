package tuner

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tiering"
)

const tick = 30 * time.Second

// A world is a store in virtual time. Its latencies are drawn from simulations of
// the true load on the true disks, and its mover works at the rate that it is given.
type world struct {
	t      *testing.T
	random *rand.Rand
	in     Input
	out    Output
	truth  map[string]*truth
	// slowdown stretches the disks' times, which the tuner can measure. penalty
	// stretches the latency of all codes but the spared ones, for no reason that it can see, and everywhere that of all.
	slowdown, penalty, everywhere float64
	spared                        []planner.Code
	// Gateways of the given capacity are measured, unless it is zero. They make a read wait for a mean of wait seconds.
	capacity, wait float64

	said      []Decision
	questions int
}

// truth is one class as it really is.
type truth struct {
	// The rate swings by noise at each tick, and by swing over a day.
	rate, noise, swing float64
	writes, objects    float64
	stored, pending    int64
	// at is the plan that most of the data is at, and heading the code that it moves to.
	at      planner.ClassPlan
	heading planner.Code
	moves   int
	// splits is nil until its heat is known. cooled is the share of the plan's cold objects that are so, and coldReads, unless zero, their percentage of the reads.
	splits    []tiering.Split
	cooled    float64
	coldReads int
}

func newWorld(t *testing.T, nodes int) *world {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		t.Fatal(err)
	}
	return &world{
		t: t, random: rand.New(rand.NewPCG(1, 2)), truth: map[string]*truth{}, slowdown: 1, penalty: 1, everywhere: 1, wait: 1e-3,
		in: Input{
			Now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), Timing: Paced(1), Classes: map[string]Class{},
			Declared: planner.Problem{Nodes: nodes, Disk: disk, GatewayOverhead: 1e-3}, Disks: Disks{Free: 1 << 50},
		},
	}
}

func (w *world) run(d time.Duration) {
	for range d / tick {
		w.in.Now = w.in.Now.Add(tick)
		w.move()
		w.measure()
		if w.step(); w.out.Question != nil {
			w.in.Answer = w.answer(w.out.Question)
			w.step()
		}
	}
}

func (w *world) step() {
	w.out = Step(w.out.State, w.in)
	for _, d := range w.out.Decisions {
		w.t.Logf("%s %s %s: %s", w.in.Now.Format("Jan 2 15:04:05"), d.Class, d.Reason, d.Message)
	}
	w.said = append(w.said, w.out.Decisions...)
	for name, c := range w.truth {
		plan := w.out.State.Plan.Classes[name]
		if c.heading.N == 0 {
			c.at = plan
		} else if plan.Code != c.heading {
			c.pending, c.moves = c.stored, c.moves+1
		}
		c.heading = plan.Code
	}
}

// restart keeps only what a checkpoint holds.
func (w *world) restart() {
	saved, err := json.Marshal(w.out.State)
	var state State
	if err == nil {
		err = json.Unmarshal(saved, &state)
	}
	if err != nil {
		w.t.Fatal(err)
	}
	w.out = Output{State: state.Adopt(w.out.State.Plan)}
}

// remembered holds the results of simulations, which the scenarios have many of in common.
var remembered sync.Map

func remember[T any](key string, compute func() T) T {
	once, known := remembered.Load(key)
	if !known {
		once, _ = remembered.LoadOrStore(key, sync.OnceValue(compute))
	}
	return once.(func() T)()
}

// answer takes rates within 6% to be the same, since a week asks about thousands.
func (w *world) answer(q *Question) *Answer {
	if q.kind != check {
		w.questions++
	}
	rounded := *q
	rounded.seen, rounded.problem.Classes = "", slices.Clone(q.problem.Classes)
	for i := range rounded.problem.Classes {
		rounded.problem.Classes[i].Rate = coarse(q.problem.Classes[i].Rate)
	}
	rounded.classes = slices.Clone(q.classes)
	for i := range rounded.classes {
		rounded.classes[i].rate = coarse(q.classes[i].rate)
	}
	key := rounded
	key.running, key.uninformed = nil, nil
	a := *remember(fmt.Sprint(key, q.running, q.uninformed), func() *Answer { return rounded.Answer(context.Background()) })
	a.question = q
	return &a
}

func coarse(rate float64) float64 { return math.Exp(math.Round(math.Log(max(rate, idleRate))*16) / 16) }

func (w *world) move() {
	for name, c := range w.truth {
		if !w.in.Paused {
			c.pending = max(c.pending-w.out.State.MoveRate*int64(tick.Seconds()), 0)
		}
		if plan := w.out.State.Plan.Classes[name]; c.pending <= c.stored/2 || plan.Code == c.at.Code {
			c.at = plan
		}
		const coolingTime = 20 * time.Minute
		if c.cooled = min(c.cooled+tick.Seconds()/coolingTime.Seconds(), 1); !c.at.Code.Tiered() {
			c.cooled = 0
		}
	}
}

// heat also returns the plan as the reads meet it.
func (c *truth) heat() (Heat, planner.ClassPlan) {
	heat, met := Heat{HalfLife: time.Hour, Settled: c.splits != nil, Splits: c.splits}, c.at
	if cold := &met.Code.Cold; met.Code.Tiered() {
		cold.Reads = cmp.Or(c.coldReads, max(int(c.cooled*float64(cold.Reads)), 1))
		heat.ColdReads, heat.ColdBytes = float64(cold.Reads)/100, c.cooled*float64(cold.Bytes)/100
	}
	return heat, met
}

func (w *world) measure() {
	p := w.in.Declared
	p.Disk.Bandwidth /= w.slowdown
	p.Disk.Setup = latencymodel.ShiftedExponential{Shift: 0.002 * w.slowdown, Rate: 500 / w.slowdown}
	if p.Classes = nil; w.capacity > 0 {
		p.Path = latencymodel.Gateways{Read: latencymodel.Disk{Setup: latencymodel.Exponential{Rate: 1 / w.wait}}, Capacity: w.capacity}
	}
	w.in.Gateways = p.Path
	plan := w.out.State.Plan.ordered(nil)
	for _, class := range w.in.Declared.Classes {
		c, told := w.truth[class.Name], w.in.Classes[class.Name]
		told = Class{Recommend: told.Recommend, Counted: true, Stored: c.stored, Pending: c.pending}
		var met planner.ClassPlan
		if told.Heat, met = c.heat(); c.objects > 0 {
			told.Sizes = []simulator.Size{{Bytes: class.Sizes[0].Bytes, Weight: c.objects}}
		}
		w.in.Classes[class.Name], class.WriteRate = told, c.writes
		if c.rate > 0 && c.at.Code.N > 0 && c.at.Code.N*c.at.Code.Groups <= p.Nodes {
			day := math.Sin(2 * math.Pi * float64(w.in.Now.Unix()) / 86400)
			class.Rate, class.SLO.Headroom = coarse(c.rate*(1+c.swing*math.Round(day))*(1+c.noise*(2*w.random.Float64()-1))), 0
			p.Classes, plan.Classes = append(p.Classes, class), append(plan.Classes, met)
		}
	}
	if len(p.Classes) == 0 {
		w.in.Disks.Utilization = 0
		return
	}
	evaluation := evaluate(p, plan)
	w.in.Disks.Measured, w.in.Disks.Samples, w.in.Disks.Utilization = p.Disk, 5000, evaluation.Utilization
	for i, class := range p.Classes {
		told := w.in.Classes[class.Name]
		told.Traffic = Traffic{
			Load:     Load{Rate: class.Rate, Burstiness: 1, Sizes: class.Sizes, WriteRate: class.WriteRate},
			MeanRate: class.Rate, Reads: class.Rate * w.in.Timing.Window.Seconds(),
		}
		told.Latency = w.sample(class, evaluation.Classes[i].Distribution, w.stretch(plan.Classes[i].Code))
		if sample := w.out.State.Sample; sample != nil && sample.Class == class.Name {
			tried := plan
			tried.Classes = slices.Clone(plan.Classes)
			tried.Classes[i] = sample.Plan
			told.Sample = w.sample(class, evaluate(p, tried).Classes[i].Distribution, w.stretch(sample.Plan.Code))
		}
		w.in.Classes[class.Name] = told
	}
}

// sample adds to a simulated distribution the noise of counting a window's reads.
func (w *world) sample(class planner.Class, d simulator.ClassResult, stretch float64) Latency {
	l := Latency{Span: min(w.in.Timing.Window, w.in.Now.Sub(w.out.State.Changed))}
	l.Reads = math.Round(class.Rate * l.Span.Seconds())
	late := l.Reads * (1 - d.CDF(class.SLO.Latency/stretch))
	// Slow reads come in bunches, which makes their count vary more than a binomial's.
	l.Late = min(max(math.Round(late+1.5*math.Sqrt(late)*w.random.NormFloat64()), 0), l.Reads)
	const overloaded = 5
	l.Percentile, l.Mean = stretch*min(d.Quantile(0.99).Value, overloaded)*(1+0.03*w.random.NormFloat64()), stretch*min(d.Mean.Value, overloaded)
	l.Low, l.High = 0.92*l.Percentile, 1.08*l.Percentile
	return l
}

func evaluate(p planner.Problem, plan planner.Plan) planner.Evaluation {
	return remember(fmt.Sprintf("%#v %v", plan, p), func() planner.Evaluation {
		evaluation, err := planner.Evaluate(context.Background(), p, plan)
		if err != nil {
			panic(err)
		}
		return evaluation
	})
}

func (w *world) stretch(code planner.Code) float64 {
	if slices.Contains(w.spared, code) {
		return w.everywhere
	}
	return w.everywhere * w.penalty
}
