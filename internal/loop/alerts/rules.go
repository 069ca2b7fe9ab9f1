// Package alerts holds kofn's Prometheus rules as data. The operator makes a PrometheusRule of them for each store.
// Its tests generate the files in config/monitoring: the rules, and a Grafana dashboard.
//
// What always holds:
//   - Burn rates come from the gateways' exact counts of reads, summed before they are divided.
//   - The rules do not depend on any SLO, so an edit of a class changes none of them.
//   - Every alert links to the runbook's section of its own name.
package alerts

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

const runbook = "https://github.com/kofn-io/kofn/blob/main/docs/runbook.md"

// A Group is a group of rules, in the form of both a rule file and a PrometheusRule.
type Group struct {
	Name  string `json:"name"`
	Rules []Rule `json:"rules"`
}

// A Rule is an alerting rule.
type Rule struct {
	Alert       string            `json:"alert"`
	Expr        string            `json:"expr"`
	For         string            `json:"for,omitempty"`
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
}

// Scope names the store that rules are for. The zero value is every store.
type Scope struct{ Namespace, Store string }

// of returns a selector for a metric within the scope.
func (s Scope) of(metric string, matchers ...string) string {
	if s != (Scope{}) {
		matchers = append([]string{"namespace=" + strconv.Quote(s.Namespace), "store=" + strconv.Quote(s.Store)}, matchers...)
	}
	if len(matchers) == 0 {
		return metric
	}
	return metric + "{" + strings.Join(matchers, ", ") + "}"
}

// A burn is a share of the budget of misses that, spent within a window, is worth an alert.
// The short window is a twelfth of the long one, and ends the alert soon after the misses.
type burn struct {
	window time.Duration
	share  float64
}

// budgetPeriod is the time over which an SLO's share of misses is reckoned.
const budgetPeriod = 30 * 24 * time.Hour

var (
	fastBurns = []burn{{time.Hour, 0.02}, {6 * time.Hour, 0.05}}
	slowBurns = []burn{{24 * time.Hour, 0.1}, {72 * time.Hour, 0.1}}
)

// leastMisses keeps one late read of a quiet class from raising an alert.
const leastMisses = 10

const (
	perStore = "namespace, store"
	perClass = "namespace, store, class"
	missed   = `result!="within_slo"`
	reads    = "kofn_gateway_reads_total"
)

func (s Scope) count(window time.Duration, matchers ...string) string {
	return fmt.Sprintf("sum by (%s) (increase(%s[%s]))", perClass, s.of(reads, matchers...), model.Duration(window))
}

// burning returns the classes that spend their budget too fast in both windows of any burn.
func (s Scope) burning(burns []burn) string {
	var cases []string
	for _, b := range burns {
		// A low percentile has so large a budget that no class could burn it 14 times over.
		// The last known budget is used, so that a restart of the operator ends no alert.
		limit := fmt.Sprintf("clamp_max(%.3g * max by (%s) (last_over_time(%s[6h])), 0.75)",
			b.share*budgetPeriod.Hours()/b.window.Hours(), perClass, s.of("kofn_class_slo_budget_ratio"))
		over := func(window time.Duration) string {
			return fmt.Sprintf("%s\n    / %s\n    > %s", s.count(window, missed), s.count(window), limit)
		}
		cases = append(cases, fmt.Sprintf("(\n  %s\n  and %s\n  and %s >= %d\n)", over(b.window), over(b.window/12), s.count(b.window, missed), leastMisses))
	}
	return strings.Join(cases, " or ")
}

func (s Scope) classIsNot(condition string) string {
	return fmt.Sprintf("max by (%s) (%s) == 1", perClass, s.of("kofn_class_condition", "type="+strconv.Quote(condition), `status="False"`))
}

func (s Scope) storeIs(condition, status string) string {
	return fmt.Sprintf("max by (%s) (%s) == 1", perStore, s.of("kofn_store_condition", "type="+strconv.Quote(condition), status))
}

// silent returns the stores whose chunk nodes report, and of which the given series does not.
func (s Scope) silent(series string) string {
	return fmt.Sprintf("count by (%s) (%s)\nunless on (%[1]s) %[3]s", perStore, s.of("kofn_chunk_stored_chunks"), series)
}

// stalled returns the classes that have data to move and no window to wait for, in stores that are not paused and have moved none.
func (s Scope) stalled() string {
	return fmt.Sprintf("max by (%s) (%s) > 0\nunless on (%[3]s) sum by (%[3]s) (increase(%s[15m])) > 0\nunless on (%[3]s) %[5]s == 1\nunless on (%[1]s) %[6]s == 1",
		perClass, s.of("kofn_class_to_move_bytes"), perStore, s.of("kofn_mover_moved_bytes_total"), s.of("kofn_store_paused"), s.of("kofn_class_awaiting_window"))
}

func (s Scope) indexFilling() string {
	return fmt.Sprintf("max by (%s) (%s / %s\nor %s / %s) > 0.8", perStore,
		s.of("kofn_index_used_bytes"), s.of("kofn_index_quota_bytes"), s.of("kofn_store_database_used_bytes"), s.of("kofn_store_database_size_bytes"))
}

func (s Scope) diskFilling() string {
	free := s.of("kofn_chunk_free_bytes")
	share := free + " / " + s.of("kofn_chunk_capacity_bytes")
	return fmt.Sprintf("%s < 0.1\nor (%[1]s < 0.3 and predict_linear(%s[6h], 86400) < 0)\nor %s / %s < 0.1", share, free, s.of("kofn_chunk_free_inodes"), s.of("kofn_chunk_inodes"))
}

const (
	critical = "critical"
	warning  = "warning"

	theStore = "store {{ $labels.store }}"
	theClass = "class {{ $labels.class }} of " + theStore
)

// Groups returns the rules for a scope.
func Groups(s Scope) []Group {
	return []Group{{Name: "kofn-slo", Rules: []Rule{
		rule("KofnSLOFastBurn", critical, 0, s.burning(fastBurns),
			"Reads of "+theClass+" miss their SLO so often that a month's budget will last only days."),
		rule("KofnSLOSlowBurn", warning, 15*time.Minute, s.burning(slowBurns),
			"Reads of "+theClass+" miss their SLO more often than it allows."),
		rule("KofnPlanInfeasible", warning, 15*time.Minute, s.classIsNot("Feasible"),
			"No plan meets the spec of "+theClass+"."),
		rule("KofnModelDrift", warning, time.Hour, s.classIsNot("ModelAccurate"),
			"The measured latency of "+theClass+" is far from the predicted one."),
	}}, {Name: "kofn-data", Rules: []Rule{
		rule("KofnStoreNotReady", critical, 5*time.Minute, s.storeIs("Ready", `status="False"`),
			"The "+theStore+" does not serve all reads and writes."),
		rule("KofnObjectsUnreadable", critical, time.Minute, fmt.Sprintf("max by (%s) (%s) > 0", perStore, s.of("kofn_mover_unreadable_objects")),
			"Some objects of "+theStore+" have too few chunks within reach."),
		rule("KofnRedundancyLost", warning, 15*time.Minute, s.storeIs("Redundant", `status="False"`),
			"Some objects of "+theStore+" survive fewer failures than they should."),
		rule("KofnRedundancyUnknown", warning, 30*time.Minute, s.storeIs("Redundant", `status="Unknown"`),
			"It is not known whether the objects of "+theStore+" have all their chunks."),
		rule("KofnDiskFailed", warning, 0, s.of("kofn_chunk_disk_failed")+" == 1",
			"The disk of {{ $labels.pod }} in "+theStore+" fails, hangs or is read-only."),
		rule("KofnMoverDown", critical, 5*time.Minute, s.silent(s.of("kofn_mover_leading")+" == 1"),
			"No mover runs for "+theStore+", so nothing is repaired or deleted."),
		rule("KofnOperatorDown", warning, 5*time.Minute, s.silent(s.of("kofn_store_condition")),
			"No operator reports on "+theStore+", so its status is out of date and most of its alerts are silent."),
		rule("KofnReencodingStalled", warning, 30*time.Minute, s.stalled(),
			"The data of "+theClass+" is not at its code, and none is moving."),
		rule("KofnIndexHeld", warning, time.Hour, fmt.Sprintf("max by (%s) (%s) == 1", perStore, s.of("kofn_mover_held")),
			"The index of "+theStore+" is still held after a recovery, so no space is given back."),
		rule("KofnDiskFilling", warning, 15*time.Minute, s.diskFilling(),
			"The volume of {{ $labels.pod }} in "+theStore+" has used over 90% of its bytes or inodes, or will be full within a day."),
		rule("KofnIndexFilling", warning, 15*time.Minute, s.indexFilling(),
			"The index of "+theStore+" has used over 80% of its room."),
		rule("KofnIndexNotDurable", warning, 30*time.Minute, s.storeIs("IndexDurable", `status="False"`),
			"A crash or failover of the database of "+theStore+" can lose acknowledged writes."),
	}}}
}

func rule(name, severity string, wait time.Duration, expr, summary string) Rule {
	r := Rule{
		Alert: name, Expr: expr, Labels: map[string]string{"severity": severity},
		Annotations: map[string]string{"summary": summary, "runbook_url": runbook + "#" + strings.ToLower(name)},
	}
	if wait > 0 {
		r.For = model.Duration(wait).String()
	}
	return r
}
