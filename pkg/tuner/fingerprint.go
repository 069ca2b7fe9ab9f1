package tuner

import (
	"crypto/sha256"
	"fmt"

	"github.com/kofn-io/kofn/pkg/planner"
)

// The fingerprints name their fields, so that a new one in the planner does not look like an edit.

func fingerprint(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:8])
}

// since1 is what a version after the first adds to a fingerprint: nothing, until the field is set.
func since1(name string, value float64) string {
	if value == 0 {
		return ""
	}
	return fmt.Sprint(" ", name, " ", value)
}

func workloadPrint(c planner.Class) string {
	sizes := make([]string, len(c.Sizes))
	for i, size := range c.Sizes {
		sizes[i] = fmt.Sprintf("{%v %v%s}", size.Bytes, size.Weight, since1("of", float64(size.Of)))
	}
	return fingerprint(fmt.Sprint(c.Rate, c.Burstiness, sizes) + since1("writes", c.WriteRate))
}

// classPrint covers all that bears on a class's code, but the other classes and
// the failure domains: a pod that moves is a reason to check a code, not to choose anew.
func classPrint(p *planner.Problem, c planner.Class) string {
	store := fmt.Sprintf("%d %.6g %.6g %.6g %d %d",
		p.Nodes, p.Disk.Setup.Mean(), p.Disk.Setup.Variance(), p.Disk.Bandwidth, p.RawCapacity, p.Gateways)
	store += since1("link", p.Link) + since1("writeLatency", c.SLO.WriteLatency) +
		since1("writable", float64(c.WritableWithFailures)) + since1("maxChunks", float64(c.MaxChunks))
	if c.Tiering.To != "" {
		store += " tiering " + c.Tiering.To
	}
	if c.Nines > 0 {
		store += fmt.Sprint(" nines ", c.Nines, p.Repair.FailureRate, p.Repair.Wait)
	}
	return fingerprint(fmt.Sprintln(store, c.Name, workloadPrint(c), c.StoredBytes,
		c.SLO.Percentile, c.SLO.Latency, c.SLO.Mean, c.SLO.Headroom, uint8(c.SLO.HoldsWith),
		c.TolerateFailures, c.TolerateDomainFailures, c.Pin.N, c.Pin.K, c.Pin.Groups, c.MaxOverhead, uint8(c.Objective)))
}

func (in *Input) fingerprint() string {
	text := fmt.Appendf(nil, "%q\n", in.Declared.Domains)
	for _, class := range in.Declared.Classes {
		text = fmt.Appendln(text, classPrint(&in.Declared, class), in.held(class.Name))
	}
	return fingerprint(string(text))
}

// defaultsPrint adds the defaults, which must not look like an edit: an upgrade brings new ones.
func (in *Input) defaultsPrint() string {
	text := []byte(in.fingerprint())
	for _, class := range in.Declared.Classes {
		text = fmt.Append(text, " ", uint8(class.Prefer))
	}
	return fingerprint(string(text))
}
