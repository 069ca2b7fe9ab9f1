package control

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// A member is the node that has some number in the index. Its zero value is a number that no node has.
type member struct {
	Node
	// absent says that the input lacks it, and leaving that it does, or that the spec does not ask for it.
	absent, leaving bool
	// The rest is what it said in this pass.
	chunk.Stats
	err error
}

var errAbsent = errors.New("the node is not part of the store")

func (m *member) retired() bool { return m.Address == "" }

// published returns the member as the index has it, apart from whether it is draining.
func (m *member) published(number int) index.Node {
	if m.retired() {
		return index.RetiredNode()
	}
	node := index.Node{Address: m.Address, Domain: m.Domain, Pool: m.ID.Pool, Weight: m.Size}
	if name := m.ID.String(); name != strconv.Itoa(number) {
		node.Name = name
	}
	return node
}

// enrol gives each of the input's nodes the number that it has in the index, or a free one. A published
// node that the input lacks keeps its number for as long as it may hold chunks.
func (l *Loop) enrol(ctx context.Context, p *pass) {
	wanted, newcomers := pools.WantedBy(&p.Store.Spec), slices.Clone(p.Nodes)
	join := func(node Node) member { return member{Node: node, leaving: !slices.Contains(wanted, node.ID)} }
	p.members = make([]member, len(p.published()))
	for number, was := range p.published() {
		id := pools.Named(number, was.Name)
		switch at := slices.IndexFunc(newcomers, func(n Node) bool { return n.ID == id }); {
		case was.Retired():
		case at >= 0:
			p.members[number], newcomers = join(newcomers[at]), slices.Delete(newcomers, at, at+1)
			p.members[number].Size = cmp.Or(p.members[number].Size, was.Weight)
		case !p.empty(number):
			p.members[number] = member{Node: Node{Node: translate.Node{ID: id, Domain: was.Domain, Size: was.Weight}, Address: was.Address}, absent: true, leaving: true}
		}
	}
	marked, silent := p.numbersOnVolumes(ctx, newcomers)
	if len(silent) == 0 {
		l.askingSince = time.Time{}
	} else if l.askingSince = cmp.Or(l.askingSince, p.now); p.now.Sub(l.askingSince) < time.Duration(float64(volumePatience)/max(p.Pace, 1)) {
		p.awaitsVolumes = true
		return
	}
	// A wrong guess would leave a node's chunks out of reach for good, so one that is silent joins later.
	newcomers = slices.DeleteFunc(newcomers, func(node Node) bool { return slices.Contains(silent, node.Address) })
	take := func(number int, node Node) bool {
		if p.members = append(p.members, make([]member, max(number+1-len(p.members), 0))...); !p.members[number].retired() {
			return false
		}
		p.members[number] = join(node)
		return true
	}
	for _, leaving := range []bool{false, true} { // A node that left long ago may have had the number of one that stays.
		newcomers = slices.DeleteFunc(newcomers, func(node Node) bool {
			number, has := marked[node.Address]
			return has && join(node).leaving == leaving && take(number, node)
		})
	}
	for _, node := range newcomers {
		if node.ID.Pool != v1alpha1.DefaultPool || node.ID.Ordinal > len(p.members) || !take(node.ID.Ordinal, node) {
			for number := 0; !take(number, node); number++ {
			}
		}
	}
	for len(p.members) > 0 && p.members[len(p.members)-1].retired() {
		p.members = p.members[:len(p.members)-1]
	}
}

// volumePatience is how long new nodes wait for one of them that does not say what volume it has.
const volumePatience = time.Minute

// numbersOnVolumes returns, by address, the numbers that new nodes' volumes have had before: the index may have been lost, or a node
// put back. It lists those that do not answer, unless all else says that each node's number is its ordinal.
func (p *pass) numbersOnVolumes(ctx context.Context, newcomers []Node) (numbers map[string]int, silent []string) {
	spec := &p.Store.Spec
	plain := len(spec.Pools)+len(spec.RetiredNodes) == 0 && !slices.ContainsFunc(p.published(), func(n index.Node) bool { return n.Name != "" })
	if plain && p.config != nil {
		return nil, nil
	}
	volumes, errs := make([]chunk.Identity, len(newcomers)), make([]error, len(newcomers))
	var calls sync.WaitGroup
	for i, node := range newcomers {
		calls.Go(func() {
			var client *chunk.Client
			if client, errs[i] = chunk.Dial(node.Address, chunk.Identity{}, p.TLS); errs[i] == nil {
				defer client.Close()
				volumes[i], errs[i] = client.Identify(ctx)
			}
		})
	}
	calls.Wait()
	stores, usual := map[string]int{}, ""
	for _, volume := range volumes {
		if stores[volume.Store]++; volume.Store != "" && (usual == "" || stores[volume.Store] > stores[usual]) {
			usual = volume.Store
		}
	}
	const highest = 4095
	numbers = map[string]int{}
	for i, volume := range volumes {
		if errs[i] != nil {
			silent = append(silent, newcomers[i].Address)
		} else if usual != "" && volume.Store == usual && volume.Node >= 0 && volume.Node <= highest {
			numbers[newcomers[i].Address], plain = volume.Node, plain && volume.Node == newcomers[i].ID.Ordinal
		}
	}
	if plain {
		silent = nil
	}
	return numbers, silent
}

// leftOut reports whether one of the input's nodes has no number yet.
func (v *view) leftOut(node Node) bool {
	return !slices.ContainsFunc(v.members, func(m member) bool { return m.ID == node.ID })
}

// published returns the nodes that the index has.
func (v *view) published() []index.Node {
	if v.config == nil {
		return nil
	}
	return v.config.Nodes
}

// draining reports whether the index has a node as draining, or as retired.
func (v *view) draining(number int) bool {
	return number < len(v.published()) && v.config.Nodes[number].Draining
}

// where returns the numbers of the nodes of which something holds.
func (v *view) where(holds func(number int, m *member) bool) (numbers []int) {
	for number := range v.members {
		if m := &v.members[number]; !m.retired() && holds(number, m) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// names lists some nodes for a message.
func (v *view) names(numbers []int) string {
	names := make([]string, len(numbers))
	for i, number := range numbers {
		names[i] = v.members[number].ID.String()
	}
	return strings.Join(names, ", ")
}
