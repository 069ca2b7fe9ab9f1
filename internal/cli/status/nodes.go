package status

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// A node is slow if its reads take slowFactor times as long as the median node's, and slowMargin longer.
	slowFactor = 2
	slowMargin = time.Millisecond
	// fullPercent is where the alert KofnDiskFilling fires.
	fullPercent = 90
)

type row struct {
	tone  tone
	cells []string
}

func (p *page) nodes(store *v1alpha1.CodedStore) {
	nodes, domains := store.Status.Nodes, pools.DomainsIn(&store.Status)
	if len(nodes) == 0 {
		return
	}
	rows := []row{{plain, []string{"NODE", "HEALTH", "CHUNKS", "FULL", "READS/S", "READ TIME"}}}
	if len(domains) > 0 {
		rows[0].cells = append(rows[0].cells, "DOMAIN")
	}
	for number, node := range nodes {
		if node.Health == v1alpha1.NodeRetired {
			continue
		}
		id := pools.Named(number, node.Name)
		t, words := health(node, medianReadTime(nodes, id.Pool))
		r := row{t, []string{id.String(), words, "-", "-", "-", "-"}}
		if node.Health == v1alpha1.NodeUp {
			r.cells[2], r.cells[3], r.cells[4] = size(node.UsedBytes), fmt.Sprintf("%d%% of %s", node.FullPercent, size(node.CapacityBytes)), units.Number(node.ReadsPerSecond)
		}
		if node.ReadTime != nil {
			r.cells[5] = units.Seconds(node.ReadTime.Seconds())
		}
		if domain := domains[id]; domain != "" {
			r.cells = append(r.cells, domain)
		}
		rows = append(rows, r)
	}
	p.WriteString("\n")
	p.table(rows)
}

// medianReadTime is zero if no node of the pool has one.
func medianReadTime(nodes []v1alpha1.NodeStatus, pool string) time.Duration {
	var times []time.Duration
	for number, node := range nodes {
		if node.ReadTime != nil && pools.Named(number, node.Name).Pool == pool {
			times = append(times, node.ReadTime.Duration)
		}
	}
	if slices.Sort(times); len(times) == 0 {
		return 0
	}
	return times[(len(times)-1)/2]
}

func health(node v1alpha1.NodeStatus, usual time.Duration) (tone, string) {
	t, words := plain, []string{"up"}
	switch node.Health {
	case v1alpha1.NodeUp:
	case v1alpha1.NodeDiskFailed:
		t, words[0] = trouble, "DISK FAILED"
	case v1alpha1.NodeForeignVolume:
		t, words[0] = trouble, "FOREIGN VOLUME"
	default:
		t, words[0] = trouble, strings.ToUpper(string(node.Health))
	}
	if node.ReadTime != nil && node.ReadTime.Duration > max(slowFactor*usual, usual+slowMargin) {
		t, words = trouble, append(words, "SLOW")
	}
	if node.FullPercent >= fullPercent {
		t, words = trouble, append(words, "FILLING")
	}
	if node.Draining {
		words = append(words, "draining")
	}
	if node.Faults > 0 {
		words = append(words, units.Count(node.Faults, "fault"))
	}
	return t, strings.Join(words, ", ")
}

// table aligns rows, none of which has more cells than the first.
func (p *page) table(rows []row) {
	widths := make([]int, len(rows[0].cells))
	for _, r := range rows {
		for i, cell := range r.cells {
			widths[i] = max(widths[i], length(cell))
		}
	}
	for _, r := range rows {
		for i, cell := range r.cells {
			r.cells[i] = pad(cell, widths[i])
		}
		p.line(r.tone, r.tone.mark+" "+strings.Join(r.cells, "  "))
	}
}
