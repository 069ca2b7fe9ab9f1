package otherstore

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// An option is a setting that keeps all of a class's promises but its SLO.
type option struct {
	setting
	// cost is under the class's objective, and can be added over classes.
	cost float64
}

// A menu holds the options of each class, cheapest first.
type menu [][]option

// menus returns one menu for each choice that binds all classes, which is the size
// of an erasure set if the system has them. They follow the given advice. An error says what the system cannot do.
func (m *model) menus(pieces []advice) ([]menu, error) {
	whole := make(menu, len(m.Classes))
	for i := range m.Classes {
		codes, err := m.admissibleCodes(i)
		if err != nil {
			return nil, err
		}
		whole[i] = m.optionsOf(i, m.follow(i, codes, pieces))
	}
	if m.placement != erasureSets {
		return []menu{whole}, nil
	}
	var menus []menu
	for n := m.Nodes; n > 0; n-- {
		if part := whole.inSetsOf(n); part != nil {
			menus = append(menus, part)
		}
	}
	if len(menus) == 0 {
		return nil, fmt.Errorf("no one size of erasure set suits both classes with no more parity for %q than for the default class, %q",
			m.Classes[1].Name, m.Classes[0].Name)
	}
	return menus, nil
}

// inSetsOf returns the options that erasure sets of one size leave, or nil if a class has none.
func (all menu) inSetsOf(n int) menu {
	part, mostParity := make(menu, len(all)), n
	for i, options := range all {
		part[i] = slices.DeleteFunc(slices.Clone(options), func(o option) bool { return o.N != n || o.parity() > mostParity })
		if len(part[i]) == 0 {
			return nil
		}
		if i == 0 {
			mostParity = lightest(part[i]).parity()
		}
	}
	return part
}

// lightest returns the option that asks least of the disks, and of those the cheapest.
func lightest(options []option) option {
	return slices.MinFunc(options, func(a, b option) int { return cmp.Compare(a.asks, b.asks) })
}

// admissibleCodes applies a class's requirements in turn, and blames the one that leaves no code.
func (m *model) admissibleCodes(index int) ([]planner.Code, error) {
	class := &m.Classes[index]
	codes, pin := m.system.codes(), class.Pin
	if len(codes) == 0 {
		return nil, errors.New("spec.nodes: " + m.system.limits())
	}
	if pin.Groups > 1 {
		return nil, fmt.Errorf("class %q: spec.code.groups: must be 1, because %s", class.Name, m.noGroups)
	}
	const rounding = 1e-9
	for _, need := range []struct {
		field, lack string
		met         func(planner.Code) bool
	}{
		{"code", "no code has the pinned chunks", func(c planner.Code) bool { return cmp.Or(pin.N, c.N) == c.N && cmp.Or(pin.K, c.K) == c.K }},
		{"code.maxTotalChunks", "no code has so few chunks", func(c planner.Code) bool { return c.N <= cmp.Or(class.MaxChunks, c.N) }},
		{"durability.tolerateFailures", "no code survives the loss of " + units.Count(class.TolerateFailures, "disk"),
			func(c planner.Code) bool { return c.N-c.K >= class.TolerateFailures }},
		{"durability.tolerateDomainFailures", fmt.Sprintf("no code survives the loss of %d of the %d %ss", class.TolerateDomainFailures, m.domains, m.DomainKind),
			func(c planner.Code) bool { return m.domainTolerance(c) >= class.TolerateDomainFailures }},
		{"durability.writableWithFailures", fmt.Sprintf("no code takes writes with %s down, since %s", units.Count(class.WritableWithFailures, "disk"), m.quorumRule),
			func(c planner.Code) bool { return m.writable(c) >= class.WritableWithFailures }},
		{"durability.nines", fmt.Sprintf("no code has %v nines", class.Nines),
			func(c planner.Code) bool { return class.Nines == 0 || m.safety(index, c).Nines >= class.Nines }},
		{"maxOverhead", fmt.Sprintf("no code that is durable enough is within %v", class.MaxOverhead),
			func(c planner.Code) bool { return class.MaxOverhead == 0 || c.Overhead() <= class.MaxOverhead+rounding }},
	} {
		if codes = slices.DeleteFunc(codes, func(c planner.Code) bool { return !need.met(c) }); len(codes) > 0 {
			continue
		}
		if need.field != "code" && pin.N+pin.K > 0 {
			need.lack += " with the pinned chunks"
		}
		return nil, fmt.Errorf("class %q: spec.%s: %s: %s", class.Name, need.field, need.lack, m.system.limits())
	}
	return codes, nil
}

// optionsOf takes codes in which n rises for each k.
func (m *model) optionsOf(class int, codes []planner.Code) []option {
	// Further parity only adds shards to race, and each gains less than the last.
	const paritiesForEachK = 3
	var options []option
	taken := map[int]int{}
	for _, code := range codes {
		if taken[code.K]++; taken[code.K] > paritiesForEachK && m.placement != erasureSets {
			continue
		}
		for _, s := range m.system.settings(code, m.Classes[class].SLO) {
			options = append(options, option{s, m.cost(class, s)})
		}
	}
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.N, b.N)) })
	return options
}

// cost weighs a class's storage by its bytes. One that gives none counts as the mean of those that do.
func (m *model) cost(class int, s setting) float64 {
	c, weight := &m.Classes[class], 1.0
	var total, known float64
	for _, other := range m.Classes {
		if other.StoredBytes > 0 {
			total, known = total+float64(other.StoredBytes), known+1
		}
	}
	if c.StoredBytes > 0 {
		weight = float64(c.StoredBytes) * known / total
	}
	storage := weight * m.footprint(class, s.Code)
	if c.Prefer&planner.MoreParity != 0 { // As in kofn's own plans, a further parity is worth 2%.
		storage /= math.Pow(1.02, float64(s.parity()))
	}
	if c.Objective != planner.Energy {
		return storage
	}
	const aside = 1e-3
	one := setting{Code: planner.Code{N: 1, K: 1}, asks: 1}
	return m.diskTime(class, s)/m.diskTime(class, one) + aside*storage
}

// footprint returns the bytes on disk for each byte of a class. Every shard takes whole blocks.
func (m *model) footprint(class int, code planner.Code) float64 {
	const block = 4 << 10
	size := m.Classes[class].Sizes[0].Bytes
	return float64(code.N) * float64(divideUp(size, int64(code.K)*block)*block) / float64(size)
}

func (m *model) rawBytes(plan []option) (bytes float64) {
	for i, o := range plan {
		bytes += float64(m.Classes[i].StoredBytes) * m.footprint(i, o.Code)
	}
	return bytes
}
