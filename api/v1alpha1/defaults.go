package v1alpha1

import (
	"cmp"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// SetDefaults fills in omitted fields as the API server does, for a store that was
// built in Go and has not passed through one.
func (s *CodedStoreSpec) SetDefaults() {
	volumes, disks := []*Volume{&s.Volume, &s.IndexVolume}, []*Disk{&s.Disk}
	for i := range s.Pools {
		volumes, disks = append(volumes, &s.Pools[i].Volume), append(disks, &s.Pools[i].Disk)
	}
	for _, volume := range volumes {
		if volume.Size.IsZero() {
			volume.Size = resource.MustParse("10Gi")
		}
	}
	for _, disk := range disks {
		disk.Preset = cmp.Or(disk.Preset, DiskHDD)
	}
	s.Gateways = cmp.Or(s.Gateways, 2)
	s.TopologyKey = cmp.Or(s.TopologyKey, "kubernetes.io/hostname")
	s.GracePeriod = cmp.Or(s.GracePeriod, &metav1.Duration{Duration: time.Minute})
}

// SetDefaults fills in omitted fields as the API server does, for a class that was
// built in Go and has not passed through one.
func (s *CodedStorageClassSpec) SetDefaults() {
	if s.Workload == (Workload{}) {
		s.Workload = Workload{ReadsPerSecond: 1, ObjectSize: resource.MustParse("4Mi")}
	}
	if s.SLO == (SLO{}) {
		s.SLO.Latency = &metav1.Duration{Duration: time.Second}
	}
	s.Workload.Burstiness = cmp.Or(s.Workload.Burstiness, new(1.0))
	s.SLO.Percentile = cmp.Or(s.SLO.Percentile, 99)
	s.SLO.HeadroomPercent = cmp.Or(s.SLO.HeadroomPercent, new(int32(20)))
	s.SLO.HoldsWith = cmp.Or(s.SLO.HoldsWith, HoldsWithAllNodes)
	s.Durability.TolerateFailures = cmp.Or(s.Durability.TolerateFailures, new(int32(2)))
	s.Objective = cmp.Or(s.Objective, ObjectiveStorage)
	s.UpdateMode = cmp.Or(s.UpdateMode, UpdateAuto)
}
