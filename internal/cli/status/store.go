package status

import (
	"fmt"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/units"
)

// pageText words each store with its classes and its nodes, and then the classes whose store is missing.
func pageText(snapshot *live.Snapshot, style pageStyle) string {
	p := &page{pageStyle: style}
	for _, store := range snapshot.Stores {
		classes := snapshot.ClassesOf(store)
		if p.store(store, snapshot.Dev); len(classes) == 0 {
			p.notice(trouble, "The store has no "+v1alpha1.KindClass+", so it takes no objects.")
		}
		for _, class := range classes {
			p.class(class.Name, class, translate.DomainKind(&store.Spec))
		}
		p.nodes(store)
	}
	for _, class := range snapshot.Classes {
		if !slices.ContainsFunc(snapshot.Stores, class.BelongsTo) {
			p.class(fmt.Sprintf("%s, whose store %s is missing", fullName(class), class.Spec.Store), class, "failure domain")
		}
	}
	return p.String()
}

func fullName(object metav1.Object) string {
	return strings.TrimPrefix(object.GetNamespace()+"/"+object.GetName(), "/")
}

func (p *page) store(store *v1alpha1.CodedStore, dev bool) {
	status := &store.Status
	if !live.Stale(store, p.now) {
		p.title("Store " + fullName(store) + ": " + verdict(status.Conditions))
	} else {
		advice := " Check that the operator runs."
		if dev {
			advice = ""
		}
		p.title("Store " + fullName(store) + ": STALE")
		p.notice(trouble, "The control loop last ran "+p.age(status.UpdateTime.Time)+" ago, so all that follows may be out of date."+advice)
	}
	p.conditions(store, status.Conditions)
	p.warnings(status.Warnings)
	if store.Paused() {
		p.notice(pending, "Paused by the annotation "+v1alpha1.PausedAnnotation+": no data moves, but for repair.")
	}
	endpoint := status.Endpoint
	if status.CredentialsSecret != "" {
		endpoint += ", with the keys in Secret " + status.CredentialsSecret
	}
	p.fact("Endpoint", endpoint)
	p.fact("Nodes", describeNodes(store))
	p.fact("Disks", describeDisks(store, pools.Set{}))
	for _, known := range status.NodeSets {
		set := pools.Set{Pools: known.Pools}
		p.fact("Disks", "in "+set.String()+": "+describeDisks(store, set))
	}
	if status.IndexBytes > 0 {
		p.fact("Index", size(status.IndexBytes)+" in PostgreSQL")
	}
	p.fact("Repairs", p.describeRepairs(status.Repairs))
	p.fact("Gateways", describeGateways(status))
}

func describeNodes(store *v1alpha1.CodedStore) string {
	status, wanted := &store.Status, len(pools.WantedBy(&store.Spec))
	if len(status.Nodes) == 0 {
		return fmt.Sprintf("%d in the spec; their state is not known", wanted)
	}
	count := len(slices.DeleteFunc(slices.Clone(status.Nodes), func(n v1alpha1.NodeStatus) bool { return n.Health == v1alpha1.NodeRetired }))
	text := fmt.Sprintf("%d of %d up", status.ReadyNodes, count)
	if count != wanted {
		text += fmt.Sprintf(" (the spec asks for %d)", wanted)
	}
	text += ", with " + size(status.UsedBytes) + " of chunks"
	if status.MissingChunks > 0 {
		text += "; " + units.Count(status.MissingChunks, "chunk") + " missing"
	}
	return text
}

func describeDisks(store *v1alpha1.CodedStore, set pools.Set) string {
	var kinds []string
	for _, pool := range set.PoolsIn(&store.Spec) {
		kind := string(pool.Disk.Preset)
		if pool.Disk.Emulate {
			kind = "emulated " + kind
		}
		if !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	kind, disk := strings.Join(kinds, " and "), set.Known(&store.Status).Disk
	if disk == nil {
		return kind + ", not measured yet"
	}
	return fmt.Sprintf("%s, measured at %s a read plus %s over %s",
		kind, units.Seconds(disk.SetupTime.Seconds()), units.Bandwidth(float64(disk.BytesPerSecond)), units.Count(disk.Reads, "read"))
}

func (p *page) describeRepairs(seen *v1alpha1.ObservedRepairs) string {
	var parts []string
	if seen != nil && len(seen.Failures) > 0 {
		parts = append(parts, fmt.Sprintf("%s in %s", units.Count(len(seen.Failures), "failed disk"), p.age(seen.Since.Time)))
	}
	if seen != nil && seen.BytesPerSecond > 0 {
		parts = append(parts, "objects are rebuilt at "+units.Bandwidth(float64(seen.BytesPerSecond)))
	}
	return strings.Join(parts, "; ")
}

func describeGateways(status *v1alpha1.CodedStoreStatus) string {
	if status.Readers == 0 || status.GatewayOverhead == nil {
		return ""
	}
	return fmt.Sprintf("%d serving reads, and adding %s to each", status.Readers, seconds(status.GatewayOverhead))
}

func size(bytes int64) string { return units.Bytes(float64(bytes)) }
