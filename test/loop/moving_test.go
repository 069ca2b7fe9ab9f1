package loop

import (
	"fmt"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/units"
)

// BenchmarkReencoding measures a class at rest and while all data moves, under an SLO of which it uses 70% at rest. It takes about two minutes.
func BenchmarkReencoding(b *testing.B) {
	const bytes = 160 << 20
	s := start(b, spec{nodes: 8, classes: []class{
		{name: "hot", rate: 120, size: 256 << 10, percentile: 99, slo: time.Second, n: 6, k: 4},
		{name: "cold", rate: 1, size: 1 << 20, percentile: 99, slo: 2 * time.Second, n: 8, k: 6},
	}}, "--pace", "12")
	s.fill(int64(*length * bytes))
	defer s.readAll(s.problem())()
	rest := func() *meter {
		m := s.meter()
		time.Sleep(scaled(20 * time.Second))
		return m.sample()
	}
	// The SLO bears on the plan, so the second measurement is the one that counts.
	for range 2 {
		slo := time.Duration(rest().p99("hot").Percentile / 0.7 * float64(time.Second)).Round(10 * time.Microsecond)
		s.edit(func(spec *spec) { spec.classes[0].slo = slo })
	}
	rows := newTable("Data", "Plan", "Time", "Reads", "p99", "SLO", "Share of the SLO", "Late")
	add := func(stage string, m *meter) float64 {
		l, slo := m.p99("hot"), s.spec.classes[0].slo.Seconds()
		rows.row(stage, words(s.plan().Classes["hot"]), fmt.Sprintf("%.0f s", l.Span.Seconds()), fmt.Sprint(l.Reads), ms(l.Percentile), ms(slo),
			percent(l.Percentile/slo), fmt.Sprintf("%.2f%%", 100*(l.Late+l.Failed)/l.Reads))
		return l.Percentile / slo
	}
	add("At rest", rest())

	// The cold class's new code is slower to write, and the hot one's no faster to read.
	s.edit(func(spec *spec) { spec.classes[0].n, spec.classes[1].k = 7, 5 })
	m := s.meter()
	s.awaitAll(v1alpha1.ConditionConverged)
	b.ReportMetric(add("Re-encoding "+units.Bytes(2**length*bytes), m.sample()), "p99/SLO")
	rows.print()
}
