package latencymodel

import "math/rand/v2"

// Disk is the time that a disk takes over one read, which it finishes once it has started it.
// A read takes a random setup time and then moves its bytes at a fixed rate.
type Disk struct {
	Setup Distribution
	// Bandwidth is in bytes a second. Zero means that size costs nothing, so
	// that Setup is the whole service time.
	Bandwidth float64
}

// ServiceTime draws the time to read the given number of bytes.
func (d Disk) ServiceTime(r *rand.Rand, bytes int64) float64 {
	return d.Setup.Sample(r) + d.TransferTime(bytes)
}

// TransferTime is the part of the service time that grows with the size.
func (d Disk) TransferTime(bytes int64) float64 {
	if d.Bandwidth <= 0 {
		return 0
	}
	return float64(bytes) / d.Bandwidth
}

// Service is the law of the time to read the given number of bytes.
func (d Disk) Service(bytes int64) Distribution { return shift(d.Setup, d.TransferTime(bytes)) }

// Slowed returns a disk that takes the given number of times as long. The zero Disk stays so.
func (d Disk) Slowed(times float64) Disk {
	if d.Setup == nil || times == 1 {
		return d
	}
	return Disk{Setup: scaled{d.Setup, times}, Bandwidth: d.Bandwidth / times}
}

// Writes returns what is assumed of the disk's synced writes until they have been
// measured: one setup for the data, and one for the file system's journal.
func (d Disk) Writes() Disk { return Disk{Setup: scaled{d.Setup, 2}, Bandwidth: d.Bandwidth} }
