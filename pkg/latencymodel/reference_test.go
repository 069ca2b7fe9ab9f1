package latencymodel

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// row is one line of a table under testdata.
type row struct {
	*testing.T
	cells map[string]string
}

func eachRow(t *testing.T, file string, wantRows int, check func(row)) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", file))
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	if len(records)-1 != wantRows {
		t.Fatalf("%s has %d rows, want %d", file, len(records)-1, wantRows)
	}
	for i, record := range records[1:] {
		cells := map[string]string{}
		for j, name := range records[0] {
			cells[name] = record[j]
		}
		t.Run("line"+strconv.Itoa(i+2), func(t *testing.T) { check(row{t, cells}) })
	}
}

func (r row) float(column string) float64 {
	r.Helper()
	value, err := strconv.ParseFloat(r.cells[column], 64)
	if err != nil {
		r.Fatalf("column %s: %v", column, err)
	}
	return value
}

func (r row) int(column string) int { return int(r.float(column)) }

// agrees requires five digits, and that a bound holds exactly when the cell is filled.
func (r row) agrees(column string, got Bound) {
	r.Helper()
	if got.Holds != (r.cells[column] != "") {
		r.Fatalf("%s = %+v, want %q", column, got, r.cells[column])
	}
	if got.Holds {
		near(r.T, column, got.Value, r.float(column), 1e-5)
	}
}

// brackets requires that the simulated mean, give or take twice its confidence
// interval, lies between the bounds that hold.
func (r row) brackets(lower, upper Bound) {
	r.Helper()
	mean, margin := r.float("sim_mean"), 2*r.float("sim_mean_ci95")
	if !lower.Holds || lower.Value > mean+margin || upper.Holds && upper.Value < mean-margin {
		r.Errorf("simulated mean %v is outside %+v to %+v", mean, lower, upper)
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance*math.Abs(want) && !math.IsInf(want, 0)) {
		t.Errorf("%s = %.10g, want %.10g", what, got, want)
	}
}

func (r row) forkJoin() ForkJoin {
	return ForkJoin{N: r.int("n"), K: r.int("k"), ArrivalRate: r.float("lambda"), Service: Exponential{r.float("k") * r.float("mu")}}
}

func TestForkJoinReference(t *testing.T) {
	eachRow(t, "forkjoin.csv", 18, func(r row) {
		f := r.forkJoin()
		r.agrees("lower", f.Lower())
		r.agrees("upper", f.Upper())
		r.agrees("variance_constant", bound(varianceConstant(f.N, f.K)))
		r.brackets(f.Lower(), f.Upper())
		r.brackets(f.Idle(), f.UpperFromMoments())
		r.brackets(f.Idle(), f.UpperAllChunks())
	})
}

func TestGroupsReference(t *testing.T) {
	eachRow(t, "groups.csv", 5, func(r row) {
		f := r.forkJoin()
		f.Groups = r.int("m") / f.N
		if r.int("choices") == 1 {
			r.brackets(f.Lower(), f.Upper())
		} else {
			r.brackets(f.Idle(), f.Upper())
		}
	})
}

func TestServiceReference(t *testing.T) {
	eachRow(t, "service.csv", 28, func(r row) {
		f := r.forkJoin()
		service, err := ParseDistribution(r.cells["distribution"], f.Service.Mean())
		if err != nil {
			r.Fatal(err)
		}
		f.Service, f.N = service, r.int("fanout")
		lower, upper := f.Correlated(r.float("delta"))
		switch {
		case r.cells["sim_mean"] == "unstable":
			if upper.Holds {
				r.Errorf("upper bound %v on an overloaded system", upper.Value)
			}
		case r.cells["cancel_in_service"] == "true" && f.N == r.int("n"):
			r.brackets(lower, upper)
		default:
			r.brackets(lower, Bound{})
		}
	})
}

func TestMultiClassReference(t *testing.T) {
	disciplines := map[string]Discipline{"fcfs": FCFS, "priority": Priority, "preemptive": Preemptive}
	eachRow(t, "multiclass.csv", 48, func(r row) {
		m := MultiClass{N: r.int("n"), Discipline: disciplines[r.cells["discipline"]]}
		for _, c := range []string{"1", "2"} {
			m.Classes = append(m.Classes, Class{
				K: r.int("k" + c), ArrivalRate: r.float("lambda" + c), Service: Exponential{r.float("k"+c) * r.float("mu")},
			})
		}
		class := r.int("class") - 1
		r.agrees("lower", m.Lower(class))
		r.agrees("upper", m.Upper(class))
		if naive := m.alone(m.Classes[class]).Lower(); !naive.Holds || naive.Value > m.Lower(class).Value*(1+1e-12) {
			r.Errorf("naive bound %+v is above Theorem 2's", naive)
		}
	})
}

func TestCompoundReference(t *testing.T) {
	eachRow(t, "compound.csv", 18, func(r row) {
		p := PartialRead{N: r.int("n"), K: r.int("k"), Want: r.int("d"), ChunkRate: 1, ArrivalRate: 0.5}
		r.agrees("d_star", bound(float64(DStar(p.N, p.K))))
		r.agrees("idle_direct", p.Idle(Direct))
		r.agrees("idle_k_access", p.Idle(KAccess))
		r.agrees("idle_compound", p.Idle(Compound))
		r.agrees("idle_first_decodable", p.Idle(FirstDecodable))
		r.agrees("lower", p.Lower())
		r.agrees("upper", p.Upper(Compound))
		if got := p.Upper(FirstDecodable); got.Value < r.float("sim_first_decodable") {
			r.Errorf("first-decodable upper bound %+v is below the simulation", got)
		}
	})
}

func TestDStarReference(t *testing.T) {
	eachRow(t, "dstar.csv", 120, func(r row) {
		r.agrees("d_star", bound(float64(DStar(r.int("n"), r.int("k")))))
	})
}
