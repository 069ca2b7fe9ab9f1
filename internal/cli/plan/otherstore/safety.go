package otherstore

import (
	"fmt"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

func (m *model) domainTolerance(code planner.Code) int {
	return (code.N - code.K) / m.system.perDomain(code)
}

// writable returns how many disks can be down while a code is written and read.
func (m *model) writable(code planner.Code) int {
	disks := code.N
	if m.standIns {
		disks = m.Nodes
	}
	return max(min(disks-m.system.writeQuorum(code), code.N-code.K), 0)
}

// domainsWritable is the same for failure domains.
func (m *model) domainsWritable(code planner.Code) int {
	if m.standIns {
		return min((m.Nodes-m.system.writeQuorum(code))/divideUp(m.Nodes, m.domains), m.domainTolerance(code))
	}
	return m.writable(code) / m.system.perDomain(code)
}

// rebuildTime is how long one disk takes to write all its chunks, if every class is at one code.
// Those that do not say how much they store share the space that the others leave.
func (m *model) rebuildTime(code planner.Code) (seconds float64) {
	left, sharers := float64(m.RawCapacity), 0.0
	for _, c := range m.Classes {
		if left -= float64(c.StoredBytes) * code.Overhead(); c.StoredBytes == 0 {
			sharers++
		}
	}
	for i, c := range m.Classes {
		bytes, chunk := float64(c.StoredBytes)*code.Overhead(), m.shardBytes(i, code.K)
		if c.StoredBytes == 0 {
			bytes = max(left, 0) / sharers
		}
		seconds += bytes / float64(m.Nodes) / float64(chunk) * m.Disk.Writes().Service(chunk).Mean()
	}
	return seconds
}

// safety is of use only for its nines, which do not depend on how a system places chunks.
func (m *model) safety(class int, code planner.Code) planner.Safety {
	p := m.Problem
	p.Classes, p.Repair.Time = m.Classes[class:class+1], m.rebuildTime(code)
	assessment, err := planner.Assess(p, []planner.Code{code})
	if err != nil { // It is a class that kofn itself would refuse, such as one with next to no reads.
		return planner.Safety{}
	}
	return assessment.Classes[0]
}

// space words how full a plan makes the disks, and warns if that is too full. It is silent if no class says how much it stores.
func (m *model) space(plan []option) (text string, warnings []string) {
	raw, all := m.rawBytes(plan), float64(m.VolumeBytes)*float64(m.Nodes)
	if raw == 0 {
		return "", nil
	}
	if m.nearFull > 0 && raw > m.nearFull*all {
		warnings = append(warnings, fmt.Sprintf("%s warns once a disk is %.0f%% full, and disks do not fill evenly. Add disks.", m.title, 100*m.nearFull))
	}
	if left := float64(m.RawCapacity) * (1 - float64(divideUp(m.Nodes, m.domains))/float64(m.Nodes)); m.placement != erasureSets && left > 0 && raw > left {
		warnings = append(warnings, fmt.Sprintf("If a %s is lost, the others have no room to heal: that needs the chunks to take at most %s.", m.DomainKind, units.Bytes(left)))
	}
	return fmt.Sprintf("%s of %s, so the disks are %.0f%% full", units.Bytes(raw), units.Bytes(all), 100*raw/all), warnings
}
