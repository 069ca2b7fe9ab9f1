package control

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// heat returns what the movers know of the reads of a class.
func (p *pass) heat(class *v1alpha1.CodedStorageClass) tuner.Heat {
	if class.Spec.Tiering == nil || p.report == nil {
		return tuner.Heat{}
	}
	r := p.report.Classes[class.Name]
	heat := tuner.Heat{HalfLife: translate.HalfLife(class.Spec.Tiering), Settled: r.HeatSettled, Splits: r.Splits, ColdReads: r.ColdReads}
	if running := p.config.Class(class.Name); running != nil {
		for _, at := range r.Codes {
			if t := running.Tiering; at.N == t.N && at.K == t.K && at.Groups == t.Groups {
				heat.ColdBytes = float64(at.Amount.Bytes) / float64(max(r.Total.Bytes, 1))
			}
		}
	}
	return heat
}

// followHeat has a class's reads counted, and gives it its budget. old is the class as it is published, or nil.
func (p *pass) followHeat(c, old *index.Class) {
	class := p.class(c.Name)
	spec := class.Spec.Tiering
	if c.Tiering.HalfLife, c.Tiering.DailyBytes = 0, 0; spec == nil {
		return
	}
	c.Tiering.HalfLife = translate.HalfLife(spec)
	switch {
	case recommends(class):
	case spec.DailyBytes != nil:
		c.Tiering.DailyBytes = spec.DailyBytes.Value()
	case p.report != nil: // It goes by powers of two, since each change is a new configuration for every gateway.
		const least = 1 << 30
		c.Tiering.DailyBytes = max(int64(1)<<bits.Len64(uint64(p.report.Classes[c.Name].Total.Bytes/8)), least)
	case old != nil:
		c.Tiering.DailyBytes = old.Tiering.DailyBytes
	}
}

// saving compares a split, with a share of its bytes cold, to its hot code alone. That is without any parity
// beyond the cold code's, which the planner adds to make up for the cold reads.
func saving(split planner.Code, cold float64) (single planner.Code, share float64) {
	single = split.Hot()
	single.N = min(single.N, single.K+split.Cold.N-split.Cold.K)
	overhead := (1-cold)*split.Hot().Overhead() + cold*split.Cold.Code().Overhead()
	return single, max(1-overhead/single.Overhead(), 0)
}

// writeTiering says how a class is split, or why it is not. The rest of its status must have been written.
func (p *pass) writeTiering(class *v1alpha1.CodedStorageClass) {
	status, spec := &class.Status, class.Spec.Tiering
	if status.Tiering = nil; spec == nil {
		return
	}
	t, heat := new(v1alpha1.TieringStatus), p.heat(class)
	status.Tiering = t
	switch plan, wanted := status.Plan, status.Recommended; {
	case p.class(spec.To) == nil:
		t.Reason, t.Message = "NoSuchClass", fmt.Sprintf("The store has no class %q.", spec.To)
	case p.setOf(class) != p.setOf(p.class(spec.To)):
		t.Reason, t.Message = "OtherPools", fmt.Sprintf("Class %q is on other pools, and objects change tier only within the same ones.", spec.To)
	case plan != nil && plan.Cold != nil:
		code, stored := translate.Code(plan), int64(0)
		for _, usage := range status.Codes {
			if stored += usage.Bytes; translate.StoredCode(usage) == code.Cold.Code() {
				t.ColdBytes = usage.Bytes
			}
		}
		cold := float64(t.ColdBytes) / float64(max(stored, 1))
		single, saved := saving(code, cold)
		t.ColdReadsPercent, t.SavingPercent = units.Round(100*heat.ColdReads, 2), int32(math.Round(100*saved))
		t.Reason, t.Message = "Split", fmt.Sprintf("%.0f%% of the bytes are at %v and get %v%% of the reads, which saves %d%% over keeping all at %v. The SLO allows them %d%%.",
			100*cold, code.Cold.Code(), t.ColdReadsPercent, t.SavingPercent, single, code.Cold.Reads)
	case plan != nil && wanted != nil && wanted.Cold != nil:
		t.Reason, t.Message = "Recommended", fmt.Sprintf("%v would save %.0f%% of the storage.", translate.Code(wanted), 100*(1-wanted.Overhead/plan.Overhead))
	case !heat.Settled:
		t.Reason, t.Message = "Counting", fmt.Sprintf("Reads are counted for %v, and until there are some hundreds, before any object goes cold.", translate.HalfLife(spec))
	case len(heat.Splits) == 0:
		t.Reason, t.Message = "NothingCold", "Too many of the reads are of objects that are seldom read. A longer halfLife tells those apart better."
	default:
		best := heat.Splits[len(heat.Splits)-1]
		t.Reason, t.Message = "NoSavingYet", fmt.Sprintf("%d%% of the bytes get at most %d%% of the reads. They go cold after a calm, if that keeps the SLO and saves a tenth of the storage.", best.Bytes, best.Reads)
	}
}
