package latencymodel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestExactValues(t *testing.T) {
	replicated := ForkJoin{N: 10, K: 1, ArrivalRate: 1, Service: Exponential{3}}
	near(t, "(10,1)", replicated.Upper().Value, 1.0/29, 1e-12)

	// The (2,2) system at load 0.5 takes 2.875.
	pair := ForkJoin{N: 2, K: 2, ArrivalRate: 0.5, Service: Exponential{1}}
	near(t, "(2,2) upper", pair.UpperAllChunks().Value, 3, 1e-12)
	if pair.Lower().Value > 2.875 {
		t.Errorf("lower %+v", pair.Lower())
	}

	// Theorem 3 by hand: E[S] <= 1 + sqrt(1/1), V[S] <= 2.
	pair.ArrivalRate = 0.25
	near(t, "Theorem 3", pair.UpperFromMoments().Value, 2+0.25*6/(2*0.5), 1e-12)
}

func TestStabilityEndsAtCapacity(t *testing.T) {
	f := ForkJoin{N: 4, K: 2, Groups: 3, ArrivalRate: 11.99, Service: Exponential{2}}
	if !f.Stable() || !f.Lower().Holds {
		t.Errorf("unstable just under g·n·μ")
	}
	f.ArrivalRate = 12
	if f.Stable() || f.Lower().Holds || f.Upper().Holds {
		t.Errorf("stable at g·n·μ")
	}
}

func TestErrata(t *testing.T) {
	t.Run("Joshi, Figure 4", func(t *testing.T) {
		// With k = 1 the latency is exponential. With k = 10 even idle disks miss 0.75.
		one := ForkJoin{N: 10, K: 1, ArrivalRate: 1, Service: Exponential{3}}
		near(t, "k = 1", Exponential{1 / one.Upper().Value}.CDF(0.1), 0.945, 1e-3)
		near(t, "k = 10", atLeast(10, 10, Exponential{30}.CDF(0.1)), 0.60, 1e-3)
	})
	t.Run("Joshi, equation 15", func(t *testing.T) {
		f := ForkJoin{N: 10, K: 1, ArrivalRate: 1, Service: Exponential{3}}
		_, upper := f.Correlated(1)
		near(t, "M/M/1", upper.Value, 0.5, 1e-12)
		near(t, "as printed", f.CorrelatedEstimate(1, f.Upper().Value), 1.0/3, 1e-12)
	})
	t.Run("Kumar, equation 25", func(t *testing.T) {
		// As printed it asks that (2+20)·(2+0.2) < 10·4.
		m := MultiClass{N: 10, Classes: []Class{{1, 2, Exponential{1}}, {10, 2, Exponential{10}}}}
		if !m.Stable() || !m.Upper(0).Holds {
			t.Errorf("stable %v, upper %+v", m.Stable(), m.Upper(0))
		}
	})
}

func TestOverloadStarvesOnlyTheLowerPriority(t *testing.T) {
	m := MultiClass{N: 4, Discipline: Preemptive, Classes: []Class{{1, 1, Exponential{1}}, {2, 9, Exponential{2}}}}
	near(t, "first class", m.Upper(0).Value, 1.0/3, 1e-12)
	if m.Stable() || m.Upper(1).Holds || m.Lower(1).Holds {
		t.Errorf("stable %v, second class %+v to %+v", m.Stable(), m.Lower(1), m.Upper(1))
	}
}

// printedSecondMoment is E[T²] of Shuai and Li, Theorem 2, in exact arithmetic.
func printedSecondMoment(n, k, d int64) float64 {
	sum := new(big.Rat)
	for i := int64(1); i <= d; i++ {
		for j := range k {
			for m := int64(0); m <= j; m++ {
				term := big.NewInt(2 * (2*((i+m)%2) - 1))
				term.Mul(term, new(big.Int).Binomial(d, i))
				term.Mul(term, new(big.Int).Binomial(n-d, j))
				term.Mul(term, new(big.Int).Binomial(j, m))
				rate := n + i + m - d - j
				sum.Add(sum, new(big.Rat).SetFrac(term, big.NewInt(rate*rate)))
			}
		}
	}
	value, _ := sum.Float64()
	return value
}

func TestWideCodesKeepTheirPrecision(t *testing.T) {
	for _, p := range []PartialRead{{N: 64, K: 60, Want: 4}, {N: 64, K: 48, Want: 8}} {
		p.ChunkRate = 1
		got, _ := p.service(Compound)
		near(t, "second moment", got.second(), printedSecondMoment(int64(p.N), int64(p.K), int64(p.Want)), 1e-12)
	}
	for k := 1; k <= 32; k++ {
		near(t, "C(64,k) mirrored", varianceConstant(64, k), varianceConstant(64, 65-k), 1e-9)
		if k > 1 && varianceConstant(64, k) >= varianceConstant(64, k-1) {
			t.Errorf("C(64,%d) does not fall toward the middle", k)
		}
	}
}

func TestFirstDecodableIsNeverSlower(t *testing.T) {
	for _, n := range []int{1, 2, 7, 14, 33} {
		for k := 1; k <= n; k++ {
			for want := 1; want <= k; want++ {
				p := PartialRead{N: n, K: k, Want: want, ChunkRate: 1}
				best := p.Idle(FirstDecodable)
				for method := range FirstDecodable {
					if other := p.Idle(method); !best.Holds || other.Value < best.Value*(1-1e-12) {
						t.Fatalf("%+v: method %d takes %+v, first-decodable %+v", p, method, other, best)
					}
				}
				if want <= n-k { // The paper defines the compound read no further.
					near(t, "C&K", p.Idle(CompoundOrKAccess).Value, min(p.Idle(Compound).Value, p.Idle(KAccess).Value), 1e-12)
				}
			}
		}
	}
}

func TestBoundsAreOrderedAndFiniteOrSaySo(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	rate := func() float64 {
		odd := []float64{0, -1, math.NaN(), math.Inf(1), 1e-300, 1e300}
		if r.IntN(10) == 0 {
			return odd[r.IntN(len(odd))]
		}
		return math.Exp(r.NormFloat64() * 2)
	}
	held := 0
	check := func(system any, lower, upper Bound) {
		for _, b := range []Bound{lower, upper} {
			if !isTime(b.Value) || !b.Holds && b.Value != 0 {
				t.Fatalf("%+v: bound %+v", system, b)
			}
		}
		if lower.Holds && upper.Holds {
			held++
			if lower.Value > upper.Value*(1+1e-9) {
				t.Fatalf("%+v: lower %v is above upper %v", system, lower.Value, upper.Value)
			}
		}
	}
	for range 3000 {
		n := r.IntN(65)
		k := r.IntN(n + 2)
		f := ForkJoin{N: n, K: k, Groups: r.IntN(4), ArrivalRate: rate(), Service: Exponential{rate()}}
		check(f, f.Lower(), f.Upper())
		check(f, f.Lower(), f.UpperAllChunks())
		m := MultiClass{N: n, Discipline: Discipline(r.IntN(3)), Classes: []Class{
			{k, rate(), Exponential{rate()}}, {1 + r.IntN(n+1), rate(), Exponential{rate()}},
		}}
		check(m, m.Lower(0), m.Upper(0))
		check(m, m.Lower(1), m.Upper(1))
		p := PartialRead{N: n, K: k, Want: r.IntN(k + 2), ChunkRate: rate(), ArrivalRate: rate()}
		check(p, p.Lower(), p.Upper(ReadMethod(r.IntN(5))))
		f.Service = Pareto{Scale: 0.01, Shape: 0.5 + 3*r.Float64()}
		check(f, f.Upper(), f.UpperFromMoments())
	}
	if held < 3000 {
		t.Errorf("only %d pairs of bounds held", held)
	}
}
