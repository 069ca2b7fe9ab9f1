package htmlreport

import (
	"context"
	"math"
	"slices"

	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// An outage is some disks that are down, and how each class's reads then fare.
type outage struct {
	name        string
	disks       []int
	wholeDomain bool
	predictions []planner.Prediction
}

// simulateOutages takes none, one, two and three disks down, and then the largest failure domain.
func simulateOutages(ctx context.Context, store sizing.Store) (outages []outage, err error) {
	problem := store.Problem
	for count := range min(3, problem.Nodes-1) + 1 {
		o := outage{name: units.Count(count, "disk")}
		for disk := range count {
			o.disks = append(o.disks, disk)
		}
		outages = append(outages, o)
	}
	outages[0].name = "Nothing"
	if kind := store.SharedDomain(); kind != "" && store.Review.Domains > 1 {
		members := map[string][]int{}
		for disk, domain := range problem.Domains {
			members[domain] = append(members[domain], disk)
		}
		delete(members, "")
		largest := slices.MaxFunc(problem.Domains, func(a, b string) int { return len(members[a]) - len(members[b]) })
		outages = append(outages, outage{name: "1 " + kind + " of " + units.Count(len(members[largest]), "disk"), disks: members[largest], wholeDomain: true})
	}
	for i := 0; i < len(outages) && err == nil; i++ {
		problem.Down = outages[i].disks
		outages[i].predictions, err = planner.Predict(ctx, problem, store.Result.Plan)
	}
	return outages, err
}

// failureTable says what each outage does to a class.
func failureTable(store sizing.Store, class int, outages []outage) sizing.Table {
	slo, safety := store.Problem.Classes[class].SLO, store.Review.Classes[class]
	statistic, limit := limited(slo)
	t := sizing.Table{Caption: "When things fail, at the stated load", Header: []string{"Down", "Objects", "Writes", statistic, "Rebuild"}}
	for _, o := range outages {
		down := len(o.disks)
		risk, writable := safety.RiskAtOnce(down), down <= safety.WritableWithFailures
		if o.wholeDomain {
			risk, writable = float64(1-min(safety.ToleratesDomainFailures, 1)), safety.WritableWithDomainFailures > 0
		}
		objects, writes, latency := "all readable", "go on", "overloaded"
		switch {
		case risk >= 0.995:
			objects = "some unreadable"
		case risk > 0:
			objects = "some unreadable, with a chance of " + units.Chance(risk)
		}
		if !writable && risk == 0 {
			writes = "stop"
		} else if !writable {
			writes = "not promised"
		}
		if p := o.predictions[class]; !p.Overloaded {
			value := latencyOf(slo, p)
			if latency = units.Seconds(value); math.IsInf(value, 1) {
				latency = "too many reads fail"
			} else if value > limit {
				latency += ", over the SLO"
			}
		}
		t.Rows = append(t.Rows, sizing.Row{Cells: []string{o.name, objects, writes, latency, rebuild(store, class, down, risk > 0)}})
	}
	return t
}

// rebuild errs on the slow side: it counts an object once for each chunk that it has lost.
func rebuild(store sizing.Store, class, down int, lost bool) string {
	r := store.Review
	switch {
	case down == 0:
		return "none"
	case lost:
		return "those objects are lost, unless a disk comes back"
	case down > r.Spare(class):
		return "ends only once disks are replaced"
	case r.Fullest > r.HealingShare(down):
		return "has no room until disks are replaced"
	}
	code := store.Result.Plan.Classes[class].Code
	share := float64(code.Groups*code.N) / float64(store.Problem.Nodes)
	return "up to " + units.Span(r.RebuildTime*min(float64(down), 1/share))
}
