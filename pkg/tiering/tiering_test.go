package tiering

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A store has objects of one size, whose popularity follows Zipf's law with exponent 1.
type store struct {
	random *rand.Rand
	sketch *Sketch
	ids    []uint64
	// ranked has the objects from the most popular, and upTo their cumulative weights.
	ranked []int
	upTo   []float64
	cold   []bool

	reads, coldReads, moves int
}

func newStore(objects int) *store {
	s := &store{random: rand.New(rand.NewPCG(1, 2)), sketch: NewSketch(nil), cold: make([]bool, objects)}
	sum := 0.0
	for i := range objects {
		sum += 1 / float64(i+1)
		s.ids, s.ranked, s.upTo = append(s.ids, s.random.Uint64()), append(s.ranked, i), append(s.upTo, sum)
	}
	return s
}

func (s *store) read(count int) {
	for range count {
		rank, _ := slices.BinarySearch(s.upTo, s.random.Float64()*s.upTo[len(s.upTo)-1])
		if s.reads++; s.cold[s.ranked[rank]] {
			s.coldReads++
		}
		s.sketch.Add(s.ids[s.ranked[rank]], 1, 1, false)
	}
}

func (s *store) scan() {
	for _, id := range s.ids {
		s.sketch.Add(id, 1, 1, false)
	}
}

// move does all that the rule calls for, as if there were no budget.
func (s *store) move(percent int) {
	rule, levels := RuleFor(&s.sketch.Reads, percent), s.sketch.Snapshot()
	for i, id := range s.ids {
		if level := levels.Level(id); s.cold[i] && level >= rule.Warm || !s.cold[i] && level < rule.Cool {
			s.cold[i], s.moves = !s.cold[i], s.moves+1
		}
	}
}

func (s *store) coldShare() float64 {
	return float64(len(slices.DeleteFunc(slices.Clone(s.cold), func(cold bool) bool { return !cold }))) / float64(len(s.cold))
}

// The half-life is a day. The load is three times as high at noon as at midnight, all is read
// each night, and each day one object in fifty changes places with another in popularity.
func TestAMonthMovesEachByteLessThanTwice(t *testing.T) {
	const objects, hourly, percent = 20_000, 12_000, 20
	s := newStore(objects)
	for hour := range 30 * 24 {
		if hour == 3*24 {
			s.reads, s.coldReads = 0, 0
		}
		s.read(int(hourly * (1 - math.Cos(2*math.Pi*float64(hour)/24)/2)))
		if hour%24 == 2 {
			s.scan()
		}
		for range objects / 50 / 24 {
			a, b := s.random.IntN(objects), s.random.IntN(objects)
			s.ranked[a], s.ranked[b] = s.ranked[b], s.ranked[a]
		}
		if s.sketch.Fade(1.0 / 24); hour >= 24 {
			s.move(percent)
		}
	}
	moves, coldReads := float64(s.moves)/objects, 100*float64(s.coldReads)/float64(s.reads)
	t.Logf("each byte moved %.2f times; %.0f%% are cold, and got %.1f%% of the reads other than scans", moves, 100*s.coldShare(), coldReads)
	if moves >= 2 || s.coldShare() < 0.5 || coldReads > percent {
		t.Fail()
	}
}

func TestScansHeatNothingAndANewPopularSetComesBack(t *testing.T) {
	const objects, hourly, percent = 5_000, 4_000, 20
	s := newStore(objects)
	run := func(hours int, each func(hour int)) (coldReads float64) {
		s.reads, s.coldReads = 0, 0
		for hour := range hours {
			each(hour)
			s.sketch.Fade(1.0 / 24)
			s.move(percent)
		}
		return 100 * float64(s.coldReads) / float64(max(s.reads, 1))
	}
	usual := func(int) { s.read(hourly) }
	run(72, usual)
	before := s.coldShare()

	s.random.Shuffle(objects, func(a, b int) { s.ranked[a], s.ranked[b] = s.ranked[b], s.ranked[a] })
	if first, later := run(1, usual), func() float64 { run(23, usual); return run(6, usual) }(); before < 0.5 || first < 2*percent || later > percent {
		t.Errorf("with %.0f%% cold, they got %.0f%% of the reads after the change, and %.0f%% a day later", 100*before, first, later)
	}

	s.sketch.Fade(30)
	for i := range s.cold {
		s.cold[i] = true
	}
	if run(10*24, func(hour int) {
		if hour%24 == 0 {
			s.scan()
		}
	}); s.coldShare() < 1 {
		t.Errorf("nightly scans have left only %.0f%% cold", 100*s.coldShare())
	}
}

func TestABackupBringsBackFewObjects(t *testing.T) {
	const objects, percent = 2_000, 20
	s := newStore(objects)
	for range 96 {
		s.read(20_000)
		s.sketch.Fade(1.0 / 24)
	}
	s.move(percent)
	for range 400_000 { // These are other objects, which are never read otherwise.
		s.sketch.Add(s.random.Uint64(), 1, 1, false)
	}
	s.moves = 0
	if s.move(percent); s.moves > objects/20 {
		t.Errorf("%d objects moved", s.moves)
	}
}

func TestSplitsForetellTheReadsToCome(t *testing.T) {
	s := newStore(5_000)
	for range 96 {
		s.read(4_000)
		s.sketch.Fade(1.0 / 24)
	}
	var bytes Histogram
	levels := s.sketch.Snapshot()
	for _, id := range s.ids {
		bytes[levels.Level(id)]++
	}
	splits := Splits(&s.sketch.Reads, &bytes)
	if len(splits) < 3 {
		t.Fatalf("got %v", splits)
	}
	for _, split := range splits {
		clear(s.cold)
		s.move(split.Reads)
		s.reads, s.coldReads = 0, 0
		kept := *s.sketch
		s.sketch = NewSketch(nil)
		s.read(50_000)
		if s.sketch = &kept; int(100*s.coldShare()+1e-9) != split.Bytes || 100*s.coldReads > split.Reads*s.reads {
			t.Errorf("%+v made %.0f%% cold, which got %d of %d reads", split, 100*s.coldShare(), s.coldReads, s.reads)
		}
	}

	var sparse Histogram // Each object is read once.
	if sparse[0] = 1000; Splits(&sparse, &bytes) != nil || Splits(new(Histogram), &bytes) != nil {
		t.Error("a class was split whose reads are all of objects that seem cold, or that has no reads")
	}
}

func TestASnapshotKeepsEachLevel(t *testing.T) {
	s := newStore(1000)
	s.read(20_000)
	if levels := s.sketch.Snapshot(); !slices.Equal(NewSketch(levels).Snapshot(), levels) {
		t.Error("a sketch that is made from a snapshot has other levels")
	}
}
