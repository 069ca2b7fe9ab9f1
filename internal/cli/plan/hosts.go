package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/units"
)

// Hardware stands in for a file. It asks for the cheapest safe code on some disks, with no workload or SLO to speak of.
type Hardware struct {
	Hosts, DisksPerHost  int
	DiskSize, ObjectSize units.Size
	// Disk is a preset.
	Disk  string
	Nines float64
}

func (h Hardware) given() bool { return h != Hardware{} }

func (h Hardware) check() error {
	const mostDisks = 1024
	switch {
	case h.Hosts < 1 || h.DiskSize == 0:
		return errors.New("without a file, give both --hosts and --disk-size, as in --hosts 4 --disks-per-host 12 --disk-size 16Ti")
	case h.DisksPerHost < 1:
		return errors.New("--disks-per-host must be at least 1")
	case h.Hosts > mostDisks/h.DisksPerHost:
		return fmt.Errorf("%d hosts of %d disks are more than the %d disks that a store can have", h.Hosts, h.DisksPerHost, mostDisks)
	case h.DiskSize < 1<<20 || h.DiskSize > 1<<50:
		return fmt.Errorf("--disk-size is %v, and must be from 1Mi to 1Pi, with its unit: 16Ti, or 18TB as on a label", &h.DiskSize)
	case h.ObjectSize > 5<<40:
		return errors.New("--object-size must be at most 5Ti")
	case h.Nines != 0 && !(h.Nines >= 1 && h.Nines <= 30):
		return errors.New("--nines must be from 1 to 30, such as 11")
	case !slices.Contains(latencymodel.Presets(), h.Disk):
		return fmt.Errorf("--disk: unknown kind %q%s", h.Disk, spelling.Hint(h.Disk, latencymodel.Presets()))
	}
	return nil
}

// set returns the store and the class that a file would have.
func (h Hardware) set() (*manifest.Set, error) {
	h.DisksPerHost, h.Disk = cmp.Or(h.DisksPerHost, 1), cmp.Or(h.Disk, string(v1alpha1.DiskHDD7200))
	if err := h.check(); err != nil {
		return nil, err
	}
	size := func(bytes units.Size) resource.Quantity {
		return *resource.NewQuantity(int64(bytes), resource.BinarySI)
	}
	disks := int32(h.Hosts * h.DisksPerHost)
	store := &v1alpha1.CodedStore{ObjectMeta: metav1.ObjectMeta{Name: "example"}, Spec: v1alpha1.CodedStoreSpec{
		Nodes: disks, FailureDomains: int32(h.Hosts), Disk: v1alpha1.Disk{Preset: v1alpha1.DiskPreset(h.Disk)},
		Volume: v1alpha1.Volume{Size: size(h.DiskSize)}, IndexVolume: v1alpha1.Volume{Size: size(20 << 30)},
	}}
	class := &v1alpha1.CodedStorageClass{ObjectMeta: metav1.ObjectMeta{Name: "standard"}, Spec: v1alpha1.CodedStorageClassSpec{
		Store: store.Name, Default: true, Durability: v1alpha1.Durability{TolerateFailures: new(min(2, disks-1)), Nines: h.Nines},
	}}
	store.Spec.SetDefaults()
	if class.Spec.SetDefaults(); h.ObjectSize > 0 {
		class.Spec.Workload.ObjectSize = size(h.ObjectSize)
	}
	// The same bytes a second, whatever the objects' size.
	class.Spec.Workload.ReadsPerSecond = units.Round(min(translate.FirstBytes/float64(class.Spec.Workload.ObjectSize.Value()), 1), 2)
	return &manifest.Set{Stores: []*v1alpha1.CodedStore{store}, Classes: []*v1alpha1.CodedStorageClass{class}}, nil
}

// planSafely plans the set of a Hardware, and has its class survive more failures for as long as a loss would be likely.
func planSafely(ctx context.Context, set *manifest.Set, options sizing.Options) ([]sizing.Store, error) {
	const mostParity = 6
	for class := set.Classes[0]; ; {
		stores, err := sizing.Plan(ctx, set, options)
		if err != nil || len(sizing.Infeasible(stores)) > 0 {
			return stores, err
		}
		more := class.Status.Plan.ToleratesFailures + 1
		if class.Status.Plan.AnyLossPerYear <= translate.NotableRisk || more > min(mostParity, set.Stores[0].Spec.Nodes/2) {
			return stores, nil
		}
		class.Spec.Durability.TolerateFailures, set.Stores[0].Status = &more, v1alpha1.CodedStoreStatus{}
	}
}
