package control

import (
	"cmp"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
)

func storeDesc(name, help string, more ...string) *prometheus.Desc {
	return prometheus.NewDesc("kofn_store_"+name, help, append([]string{"namespace", "store"}, more...), nil)
}

func classDesc(name, help string, more ...string) *prometheus.Desc {
	return prometheus.NewDesc("kofn_class_"+name, help, append([]string{"namespace", "store", "class"}, more...), nil)
}

var (
	storeCondition = storeDesc("condition", "1 for the status that a store's condition has.", "type", "status")
	missingChunks  = storeDesc("missing_chunks", "Chunks that should exist and cannot be read.")
	databaseUsed   = storeDesc("database_used_bytes", "The room that an index in PostgreSQL takes.")
	databaseSize   = storeDesc("database_size_bytes", "The room that the spec says an index in PostgreSQL has.")
	pausedStore    = storeDesc("paused", "1 while the store has the pause annotation.")

	classCondition   = classDesc("condition", "1 for the status that a class's condition has.", "type", "status")
	sloLatency       = classDesc("slo_latency_seconds", "The SLO's limit: at its percentile, or on the mean if that is all.")
	sloBudget        = classDesc("slo_budget_ratio", "The share of reads that may miss the SLO: 0.01 for the 99th percentile.")
	overhead         = classDesc("overhead_ratio", "Raw bytes that the plan stores for each byte of an object.")
	predictedLatency = classDesc("predicted_latency_seconds", "Predicted latency at the SLO's percentile, for the load that was planned for.")
	expectedLatency  = classDesc("expected_latency_seconds", "Predicted latency at the SLO's percentile, for the load that was last measured.")
	observedLatency  = classDesc("observed_latency_seconds", "Measured latency at the SLO's percentile.")
	coldBytes        = classDesc("cold_bytes", "Bytes of objects that tiering keeps at the cold code.")
	coldReads        = classDesc("cold_reads_ratio", "The share of the latest reads that were of those.")
	tieringSaving    = classDesc("tiering_saving_ratio", "The share of the storage that they save, over keeping all at the hot code.")
	awaitingWindow   = classDesc("awaiting_window", "1 while a re-encoding waits for one of the store's moveWindows.")
	bytesToMove      = classDesc("to_move_bytes", "Bytes of objects that are not yet at the plan's code.")
)

// DescribeStatus sends the descriptions of all that CollectStore and CollectClass can send.
func DescribeStatus(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		storeCondition, missingChunks, databaseUsed, databaseSize, pausedStore,
		classCondition, sloLatency, sloBudget, overhead, predictedLatency, expectedLatency, observedLatency, bytesToMove,
		coldBytes, coldReads, tieringSaving, awaitingWindow,
	} {
		out <- desc
	}
}

// CollectStore sends a store's status as metrics.
func CollectStore(out chan<- prometheus.Metric, store *v1alpha1.CodedStore) {
	g := gauges{out, []string{store.Namespace, store.Name}}
	g.conditions(storeCondition, store.Status.Conditions)
	g.set(missingChunks, float64(store.Status.MissingChunks))
	if used := store.Status.IndexBytes; used > 0 {
		g.set(databaseUsed, float64(used))
		g.set(databaseSize, translate.DatabaseSize(&store.Spec))
	}
	g.flag(pausedStore, store.Paused())
}

// CollectClass sends a class's SLO and status as metrics.
func CollectClass(out chan<- prometheus.Metric, class *v1alpha1.CodedStorageClass) {
	g := gauges{out, []string{class.Namespace, class.Spec.Store, class.Name}}
	status, slo := &class.Status, translate.Class(class).SLO
	g.conditions(classCondition, status.Conditions)
	g.seconds(sloLatency, limited(slo, slo.Latency, max(slo.Mean, slo.Latency)))
	g.set(sloBudget, (100-slo.Percentile)/100)
	if status.Plan != nil {
		g.set(overhead, status.Plan.Overhead)
	}
	if status.Predicted != nil {
		g.seconds(predictedLatency, status.Predicted.Latency)
		g.seconds(expectedLatency, status.Predicted.AtObservedLoad)
	}
	if status.Observed != nil {
		g.seconds(observedLatency, status.Observed.Latency)
	}
	if status.Progress != nil {
		g.set(bytesToMove, float64(status.Progress.BytesToMove))
	}
	converged := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionConverged)
	g.flag(awaitingWindow, converged != nil && converged.Reason == reasonAwaitingWindow)
	t := cmp.Or(status.Tiering, new(v1alpha1.TieringStatus))
	g.set(coldBytes, float64(t.ColdBytes))
	g.set(coldReads, t.ColdReadsPercent/100)
	g.set(tieringSaving, float64(t.SavingPercent)/100)
}

// gauges sends the metrics of one object.
type gauges struct {
	out    chan<- prometheus.Metric
	labels []string
}

func (g gauges) set(desc *prometheus.Desc, value float64, more ...string) {
	g.out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, append(g.labels, more...)...)
}

func (g gauges) flag(desc *prometheus.Desc, on bool) {
	value := 0.0
	if on {
		value = 1
	}
	g.set(desc, value)
}

func (g gauges) seconds(desc *prometheus.Desc, d *metav1.Duration) {
	if d != nil {
		g.set(desc, d.Seconds())
	}
}

func (g gauges) conditions(desc *prometheus.Desc, conditions []metav1.Condition) {
	for _, c := range conditions {
		g.set(desc, 1, c.Type, string(c.Status))
	}
}

func (l *Loop) show(in Input) {
	l.shown.Store(&Input{Store: in.Store.DeepCopy(), Classes: CopyAll(in.Classes)})
}

// Describe implements prometheus.Collector.
func (*Loop) Describe(out chan<- *prometheus.Desc) { DescribeStatus(out) }

// Collect implements prometheus.Collector, with the status as the last step left it.
func (l *Loop) Collect(out chan<- prometheus.Metric) {
	if shown := l.shown.Load(); shown != nil {
		CollectStore(out, shown.Store)
		for _, class := range shown.Classes {
			CollectClass(out, class)
		}
	}
}
