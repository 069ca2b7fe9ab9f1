package alerts

import "fmt"

// A graph is one graph of the dashboard.
type graph struct {
	Title, Description, Unit string
	Queries                  []line
}

// A line is one line of a graph, or one for each class or node. It uses the
// dashboard's variables $namespace and $store, and Grafana's $__rate_interval.
type line struct{ Expr, Legend string }

// graphs returns the dashboard's graphs, in reading order.
func graphs() []graph {
	of := Scope{"$namespace", "$store"}.of
	rate := func(by, metric string, matchers ...string) string {
		return fmt.Sprintf("sum by (%s) (rate(%s[$__rate_interval]))", by, of(metric, matchers...))
	}
	most := func(by, metric string) string { return fmt.Sprintf("max by (%s) (%s)", by, of(metric)) }
	p99 := func(by, histogram string) string {
		return fmt.Sprintf("histogram_quantile(0.99, %s)", rate(by, histogram+"_bucket"))
	}
	return []graph{
		{"Latency at the SLO's percentile", "Measured latency beside the limit, and beside the model's prediction for the same load.", "s", []line{
			{most("class", "kofn_class_observed_latency_seconds"), "{{class}} measured"},
			{most("class", "kofn_class_expected_latency_seconds"), "{{class}} predicted"},
			{most("class", "kofn_class_slo_latency_seconds"), "{{class}} SLO"},
		}},
		{"Burn rate", "Reads that miss the SLO, as a multiple of the share that may.", "none", []line{
			{fmt.Sprintf("(1 - %s / %s) / %s", rate("class", reads, `result="within_slo"`), rate("class", reads), most("class", "kofn_class_slo_budget_ratio")), "{{class}}"},
		}},
		{"Reads", "GETs over all gateways and sidecars.", "reqps", []line{{rate("class, result", reads), "{{class}} {{result}}"}}},
		{"Storage overhead", "Raw bytes for each byte of an object. A step is a new code.", "none", []line{
			{most("class", "kofn_class_overhead_ratio"), "{{class}}"},
		}},
		{"Tiering", "For a class that has it: the share of its bytes that are cold, the share of its reads that they get, and the storage that this saves.", "percentunit", []line{
			{fmt.Sprintf("%s / %s", most("class", "kofn_class_cold_bytes"), most("class", "kofn_mover_stored_bytes")), "{{class}} bytes"},
			{most("class", "kofn_class_cold_reads_ratio"), "{{class}} reads"},
			{most("class", "kofn_class_tiering_saving_ratio"), "{{class}} saving"},
		}},
		{"Still to re-encode", "Bytes of objects that are not at their class's code.", "bytes", []line{{most("class", "kofn_class_to_move_bytes"), "{{class}}"}}},
		{"Mover", "Bytes of objects rewritten.", "Bps", []line{{rate("reason", "kofn_mover_moved_bytes_total"), "{{reason}}"}}},
		{"Disk utilization", "The share of time that each disk spends reading.", "percentunit", []line{{rate("pod", "kofn_chunk_busy_seconds_total"), "{{pod}}"}}},
		{"Disk service time, p99", "Without the wait in the queue. One line far above the rest is a failing disk.", "s", []line{
			{p99("pod, le", "kofn_chunk_service_seconds"), "{{pod}}"},
		}},
		{"Space used", "The share of each volume, and of the index's quota.", "percentunit", []line{
			{fmt.Sprintf("1 - %s / %s", most("pod", "kofn_chunk_free_bytes"), most("pod", "kofn_chunk_capacity_bytes")), "{{pod}}"},
			{fmt.Sprintf("%s / %s", most("pod", "kofn_index_size_bytes"), most("pod", "kofn_index_quota_bytes")), "{{pod}}"},
		}},
		{"Redundancy", "Both are zero in a healthy store.", "none", []line{
			{most("store", "kofn_store_missing_chunks"), "missing chunks"},
			{most("store", "kofn_mover_unreadable_objects"), "unreadable objects"},
		}},
	}
}
