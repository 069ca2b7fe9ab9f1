package planner

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
)

const day = 86400

func assessOne(t *testing.T, p Problem, code Code) (Assessment, Safety) {
	t.Helper()
	a, err := Assess(p, []Code{code})
	if err != nil {
		t.Fatal(err)
	}
	return a, a.Classes[0]
}

func onHosts(p Problem, hosts int) Problem {
	for node := range p.Nodes {
		p.Domains = append(p.Domains, fmt.Sprint(node%hosts))
	}
	return p
}

func plainCode(k, m int) Code { return Code{N: k + m, K: k, Groups: 1} }

func TestPublishedDurability(t *testing.T) {
	risks := func(nodes int, code Code, failureRate, days float64) Safety {
		p := hddStore(t, nodes, class("all", 1, mib, 1))
		p.Classes[0].StoredBytes, p.Repair = 1<<60, Repair{FailureRate: failureRate, Time: days * day}
		_, safety := assessOne(t, p, code)
		return safety
	}
	for name, c := range map[string]struct{ got, want, within float64 }{
		// Backblaze counts in fixed windows, and so sees one in m+1 of the overlaps that a Markov chain does.
		"Backblaze's 17+3":         {risks(20, plainCode(17, 3), 0.00405, 6.5).ObjectRisk / 4, 7.354e-12, 0.002},
		"Backblaze's 18+2":         {risks(20, plainCode(18, 2), 0.00405, 6.5).ObjectRisk / 3, 2.399e-8, 0.002},
		"17+3":                     {risks(20, plainCode(17, 3), 0.00405, 6.5).ObjectRisk, 2.94e-11, 0.002},
		"one object at 8+3":        {risks(100, plainCode(8, 3), 0.02, 1).ObjectRisk, 4.3e-12, 0.02},
		"any at 8+3 on 12":         {risks(12, plainCode(8, 3), 0.02, 1).AnyRisk, 6.5e-12, 0.02},
		"any at 8+3 on 100":        {risks(100, plainCode(8, 3), 0.02, 1).AnyRisk, 5.2e-8, 0.02},
		"any at 8+3 on 1,000":      {risks(1000, plainCode(8, 3), 0.02, 1).AnyRisk, 5.5e-4, 0.02},
		"any at 10+2 on 1,000":     {risks(1000, plainCode(10, 2), 0.02, 1).AnyRisk, 0.03, 0.03},
		"Cidon's scatter width 2":  {copysets(2).RiskAtOnce(50), 0.00157, 0.005},
		"Cidon's scatter width 10": {copysets(10).RiskAtOnce(50), 0.0078, 0.005},
	} {
		if !(math.Abs(c.got/c.want-1) <= c.within) {
			t.Errorf("%s: got %.4g, want %.4g", name, c.got, c.want)
		}
	}
}

// copysets is three copies on 5,000 nodes.
func copysets(scatterWidth float64) Safety {
	return Safety{fatal: 3, fatalShare: scatterWidth * 5000 / 6 / math.Exp(logChoose(5000, 3))}
}

func TestWhatSlowsARebuild(t *testing.T) {
	rebuild := func(code Code, change func(*Problem, *Class)) float64 {
		p := hddStore(t, 24, class("all", 1, mib, 1))
		p.Classes[0].StoredBytes = 100 * tib
		change(&p, &p.Classes[0])
		a, _ := assessOne(t, p, code)
		return a.RebuildTime
	}
	same := func(*Problem, *Class) {}
	usual := rebuild(plainCode(6, 2), same)
	for name, slower := range map[string]float64{
		"a wider code":    rebuild(plainCode(14, 2), same),
		"more data":       rebuild(plainCode(6, 2), func(_ *Problem, c *Class) { c.StoredBytes *= 2 }),
		"smaller objects": rebuild(plainCode(6, 2), func(_ *Problem, c *Class) { c.Sizes[0].Bytes /= 4 }),
		"busy disks":      rebuild(plainCode(6, 2), func(_ *Problem, c *Class) { c.Rate = 500 }),
		"slower disks":    rebuild(plainCode(6, 2), func(p *Problem, _ *Class) { p.Disk = preset(t, "hdd-7200") }),
		"a slow network":  rebuild(plainCode(6, 2), func(p *Problem, _ *Class) { p.Link = 12.5e6 }),
		"full disks":      rebuild(plainCode(6, 2), func(p *Problem, c *Class) { p.RawCapacity, c.StoredBytes = 400*tib, 0 }),
	} {
		if !(slower > 1.5*usual) {
			t.Errorf("with %s it takes %.0f s, and otherwise %.0f", name, slower, usual)
		}
	}
	// More movers help until the disks are full.
	with := func(movers int) float64 {
		return rebuild(plainCode(6, 2), func(p *Problem, _ *Class) { p.Repair.Movers = movers })
	}
	if one, two, many, most := with(1), with(2), with(32), with(64); one != usual || two > 0.8*one || many > two || most < 0.9*many {
		t.Errorf("1, 2, 32 and 64 movers take %.0f, %.0f, %.0f and %.0f s", one, two, many, most)
	}
	// A third of the objects have a chunk on a given disk.
	if got, want := rebuild(plainCode(6, 2), func(p *Problem, _ *Class) { p.Repair.Speed = 1e8 }), 100*tib/3/1e8; math.Abs(got/want-1) > 1e-9 {
		t.Errorf("at a measured speed it takes %.0f s, want %.0f", got, want)
	}
}

func TestNinesBuyParityAndAllowForTheOtherClasses(t *testing.T) {
	t.Parallel()
	small, large := class("small", 1, mib, 1), class("large", 1, mib, 1)
	small.StoredBytes, small.Nines, large.StoredBytes = tib/100, 11, 100*tib
	p := hddStore(t, 12, small)
	p.Repair.Wait = 600
	alone := codeOf(solveAndCheck(t, p, true))
	p.Classes = append(p.Classes, large)
	r := solveAndCheck(t, p, true)
	a, err := Assess(p, r.Plan.Codes())
	if err != nil || a.Classes[0].Nines < 11 || codeOf(r).ToleratesFailures() <= alone.ToleratesFailures() || r.Plan.Classes[1].Code != plainCode(10, 2) {
		t.Errorf("alone it has %v, and beside a large class %v with %+v (%v)", alone, r.Plan.Codes(), a.Classes, err)
	}
}

func TestRequirementsThatNoCodeMeetsAreNamed(t *testing.T) {
	for field, change := range map[string]func(*Class){
		"Nines":                func(c *Class) { c.Nines = 40 },
		"WritableWithFailures": func(c *Class) { c.WritableWithFailures = 5 },
		"MaxChunks":            func(c *Class) { c.MaxChunks, c.Pin.K = 3, 4 },
		"TolerateFailures":     func(c *Class) { c.MaxChunks, c.Pin.Groups = 2, 1 },
	} {
		p := hddStore(t, 6, class("hot", 10, mib, 0.1))
		p.Repair.Time = day
		change(&p.Classes[0])
		if refusal, ok := errors.AsType[*SpecError](Check(p)); !ok || refusal.Field != field {
			t.Errorf("%s: got %v", field, refusal)
		}
	}
}

func TestSafeDefaults(t *testing.T) {
	for name, c := range map[string]struct {
		nodes, hosts int
		change       func(*Problem, *Class)
		want         Code
		lacks        Defaults
	}{
		"a host of four":          {48, 4, func(*Problem, *Class) {}, plainCode(12, 4), 0},
		"few chunks":              {40, 40, func(*Problem, *Class) {}, plainCode(14, 2), 0},
		"writes with a host down": {8, 4, func(*Problem, *Class) {}, plainCode(5, 2), 0},
		"writes with a disk down": {8, 8, func(_ *Problem, c *Class) { c.TolerateFailures = 1 }, plainCode(6, 1), 0},
		"two hosts are too few":   {8, 2, func(*Problem, *Class) {}, plainCode(6, 2), 0},
		"two disks are too few":   {2, 2, func(_ *Problem, c *Class) { c.TolerateFailures = 1 }, plainCode(1, 1), WritableWithNodeDown},
		"more parity on a near-tie": {13, 13, func(_ *Problem, c *Class) {
			c.Exclude = []Code{plainCode(8, 2), plainCode(9, 2), plainCode(10, 2), plainCode(11, 2)}
		}, plainCode(10, 3), 0},
		"a cap comes first":       {48, 4, func(_ *Problem, c *Class) { c.MaxOverhead = 1.2 }, plainCode(14, 2), SurviveDomain},
		"and so does space":       {48, 4, func(p *Problem, c *Class) { p.RawCapacity, c.StoredBytes = 120*tib, 100*tib }, plainCode(14, 2), SurviveDomain},
		"however little there is": {48, 4, func(p *Problem, c *Class) { p.RawCapacity, c.StoredBytes = 110*tib, 100*tib }, plainCode(30, 2), SurviveDomain | FewChunks},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := onHosts(hddStore(t, c.nodes, class("all", 1, 4*mib, 1)), c.hosts)
			p.Classes[0].Prefer = SafeDefaults
			c.change(&p, &p.Classes[0])
			code := codeOf(solveAndCheck(t, p, true))
			if _, safety := assessOne(t, p, code); code != c.want || safety.Lacks != c.lacks {
				t.Errorf("got %v, which lacks %04b; want %v, which lacks %04b", code, safety.Lacks, c.want, c.lacks)
			}
		})
	}
}

func TestDefaultsStayIfGivingThemUpWouldNotHelp(t *testing.T) {
	t.Parallel()
	p := onHosts(hddStore(t, 12, class("all", 1, 4*mib, 1)), 3)
	p.RawCapacity, p.Classes[0].StoredBytes, p.Classes[0].Prefer = 100*tib, 100*tib, SafeDefaults
	if _, safety := assessOne(t, p, codeOf(solveAndCheck(t, p, false))); safety.Lacks != 0 {
		t.Errorf("the best effort lacks %04b", safety.Lacks)
	}
}

func TestRunnersUpAreRealAlternatives(t *testing.T) {
	t.Parallel()
	p := onHosts(hddStore(t, 48, class("all", 20, 4*mib, 0.2)), 4)
	p.Classes[0].Prefer = SafeDefaults
	r := solveAndCheck(t, p, true)
	chosen, by := r.Evaluation.Classes[0].Stressed.Latency.Value, map[Merit]Alternative{}
	for _, a := range r.Classes[0].RunnersUp {
		by[a.Merit] = a
	}
	if a := by[Cheaper]; a.Plan.Code != plainCode(13, 3) || a.Reason != "survives no host" {
		t.Errorf("the cheaper one is %+v", a)
	}
	if a := by[Safer]; a.Plan.Code != plainCode(11, 5) {
		t.Errorf("the safer one is %+v", a)
	}
	if a := by[Faster]; !a.Simulated || a.Stressed.Latency.Value > 0.9*chosen {
		t.Errorf("the faster one is %+v, beside %v", a, chosen)
	}
}

func TestASmallHostFillsFirst(t *testing.T) {
	p := hddStore(t, 7, class("all", 1, 4*mib, 1))
	p.RawCapacity, p.Domains = 7*tib, slices.Concat(slices.Repeat([]string{"a", "b"}, 3), []string{"c"})
	// Host c has a copy of every object.
	if _, safety := assessOne(t, p, plainCode(1, 2)); math.Abs(safety.Usable/tib-1) > 0.01 {
		t.Errorf("%.2f TiB are usable", safety.Usable/tib)
	}
}
