package latencymodel

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A cloud volume's limit on operations is its depth over its setup time.
var presets = map[string]struct {
	setup, bandwidth float64
	depth            int
}{
	"hdd":       {4e-3, 200e6, 1},
	"hdd-7200":  {12e-3, 200e6, 1},
	"ssd":       {200e-6, 500e6, 8},
	"nvme":      {80e-6, 2e9, 32},
	"cloud-ssd": {1e-3, 125e6, 3},
	"cloud-hdd": {12e-3, 40e6, 1},
}

// Presets returns the names that Preset takes.
func Presets() []string { return slices.Sorted(maps.Keys(presets)) }

// PresetDepth returns how many requests a kind of disk is given at once.
func PresetDepth(name string) int { return max(presets[name].depth, 1) }

// Preset returns what is assumed of a kind of disk until it has been measured.
//
//	hdd        4 ms     200 MB/s
//	hdd-7200   12 ms    200 MB/s
//	ssd        0.2 ms   500 MB/s
//	nvme       0.08 ms  2 GB/s
//	cloud-ssd  1 ms     125 MB/s, and 3,000 reads a second
//	cloud-hdd  12 ms    40 MB/s
func Preset(name string) (Disk, error) {
	preset, known := presets[name]
	if !known {
		return Disk{}, fmt.Errorf("unknown disk preset %q: use one of %s", name, strings.Join(Presets(), ", "))
	}
	return Disk{}.With(preset.setup, preset.bandwidth), nil
}

// With returns the disk with another mean setup time and bandwidth, where they are
// above zero. Half of that setup time is constant, and half exponential.
func (d Disk) With(setup, bandwidth float64) Disk {
	if setup > 0 {
		d.Setup = ShiftedExponential{Shift: setup / 2, Rate: 2 / setup}
	}
	if bandwidth > 0 {
		d.Bandwidth = bandwidth
	}
	return d
}
