package tiering

import "math"

// Cells is the size of a sketch, which tells about half a million objects that are read apart from the rest. Beyond that, some of the rest seem warmer than they are.
const Cells = 1 << 21

// cellsOf takes three fields of an ID, which must be uniformly random.
func cellsOf(id uint64) [3]int {
	return [3]int{int(id % Cells), int(id / Cells % Cells), int(id / Cells / Cells % Cells)}
}

// A Sketch holds the heat of any number of objects, and errs only upward. It is the count-min sketch of Cormode
// and Muthukrishnan, "An Improved Data Stream Summary", with the conservative update of Estan and Varghese, "New Directions in Traffic Measurement and Accounting".
type Sketch struct {
	cells []float32
	// Reads fade as heat does.
	Reads Histogram
}

// NewSketch returns one with the heat of a snapshot, which may be nil.
func NewSketch(from Snapshot) *Sketch {
	s := &Sketch{cells: make([]float32, Cells)}
	for i, level := range from {
		s.cells[i] = heatAt(int(level))
	}
	return s
}

// Add notes some reads of an object, which add heat to it. They count at its level before. The first few of
// an object that is new count as exempt, since they say nothing of what its old age will be like.
func (s *Sketch) Add(id uint64, reads int, heat float32, isNew bool) {
	at := cellsOf(id)
	before := min(s.cells[at[0]], s.cells[at[1]], s.cells[at[2]])
	for _, i := range at {
		s.cells[i] = max(s.cells[i], before+heat)
	}
	if isNew && level(before) < leastToWarm {
		s.Reads[Exempt] += float64(reads)
	} else {
		s.Reads[level(before)] += float64(reads)
	}
}

// Fade lets some half-lives pass.
func (s *Sketch) Fade(halfLives float64) {
	const forgotten = 1e-3 // Arithmetic on far smaller numbers is slow.
	factor := math.Exp2(-halfLives)
	for i, heat := range s.cells {
		if heat *= float32(factor); heat < forgotten {
			heat = 0
		}
		s.cells[i] = heat
	}
	s.Reads.Scale(factor)
}

// A Snapshot is the level of each of a sketch's cells.
type Snapshot []byte

// Snapshot returns the levels as they are now.
func (s *Sketch) Snapshot() Snapshot {
	levels := make(Snapshot, Cells)
	for i, heat := range s.cells {
		levels[i] = byte(level(heat))
	}
	return levels
}

// Level returns an object's.
func (s Snapshot) Level(id uint64) int {
	at := cellsOf(id)
	return int(min(s[at[0]], s[at[1]], s[at[2]], Exempt-1))
}
