// Package probe measures how long the disk under a directory takes for one read at
// a time. It reads only a scratch file of its own, whose name it removes before it
// writes anything, so nothing is left behind however the process ends.
package probe

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/units"
)

// readSizes span the chunks that a store reads: from a small range to a whole stripe.
var readSizes = []int64{4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20, 4 << 20}

// Limits on [Options].
const (
	minFileSize = 16 << 20
	maxDuration = time.Hour
)

const (
	// block is the largest read, and the unit in which the scratch file is written.
	block = 4 << 20
	// alignment is what reads that bypass the page cache need of their offset.
	alignment = 4 << 10
	// maxReads ends the probe of a fast disk early: more would add nothing.
	maxReads = 100_000
)

// Options say what to measure.
type Options struct {
	Dir string
	// FileSize is the span of the reads. A disk's own cache flatters a small one.
	FileSize int64
	// Duration is how long to read for.
	Duration time.Duration

	progress func(done, total int)
}

// timeReads writes the scratch file and times reads of several sizes at random offsets,
// past the page cache. It returns at least [latencymodel.MinSamples] reads.
func timeReads(ctx context.Context, o Options) ([]latencymodel.Measurement, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(o.Dir, ".kofn-probe-*")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := os.Remove(file.Name()); err != nil {
		return nil, err
	}
	if err := bypassCache(file); err != nil {
		return nil, fmt.Errorf("the file system of %s cannot bypass the page cache, so a probe would measure memory: %w", o.Dir, err)
	}
	// Mapped memory starts on a page, which such reads need too.
	buffer, err := unix.Mmap(-1, 0, block, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, fmt.Errorf("allocate a buffer: %w", err)
	}
	var reads []latencymodel.Measurement
	o.FileSize -= o.FileSize % block
	if err = o.fill(ctx, file, buffer); err == nil {
		reads, err = o.measure(ctx, file, buffer)
	}
	return reads, errors.Join(err, unix.Munmap(buffer))
}

func (o Options) check() error {
	if o.Duration <= 0 || o.Duration > maxDuration {
		return fmt.Errorf("--duration must be above 0 and at most 1h, not %v", o.Duration)
	}
	if o.FileSize < minFileSize {
		return fmt.Errorf("--size must be at least %s, not %s", units.Bytes(minFileSize), units.Bytes(float64(o.FileSize)))
	}
	info, err := os.Stat(o.Dir)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return fmt.Errorf("%s is not a directory; name one on the disk to measure", o.Dir)
	}
	var stat unix.Statfs_t
	if err := unix.Statfs(o.Dir, &stat); err != nil {
		return fmt.Errorf("find the free space in %s: %w", o.Dir, err)
	}
	if free := float64(stat.Bavail) * float64(stat.Bsize); float64(o.FileSize) > free/2 {
		return fmt.Errorf("a scratch file of %s would take over half of the %s free in %s; lower --size",
			units.Bytes(float64(o.FileSize)), units.Bytes(free), o.Dir)
	}
	return nil
}

// Writing counts as the first fifth of the progress.
const writeShare, progressTotal = 200, 1000

// fill writes random bytes, which no file system can compress or share.
func (o Options) fill(ctx context.Context, file *os.File, buffer []byte) error {
	random := rand.NewChaCha8([32]byte{})
	for written := int64(0); written < o.FileSize; written += block {
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := random.Read(buffer); err != nil {
			return err
		}
		if _, err := file.Write(buffer); err != nil {
			return err
		}
		o.progress(int(writeShare*written/o.FileSize), progressTotal)
	}
	return file.Sync()
}

func (o Options) measure(ctx context.Context, file *os.File, buffer []byte) ([]latencymodel.Measurement, error) {
	var reads []latencymodel.Measurement
	for start := time.Now(); ; {
		done := max(float64(time.Since(start))/float64(o.Duration), float64(len(reads))/maxReads)
		if done >= 1 && len(reads) >= latencymodel.MinSamples {
			return reads, nil
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		o.progress(writeShare+int(min(done, 1)*(progressTotal-writeShare)), progressTotal)

		size := readSizes[len(reads)%len(readSizes)]
		offset := rand.Int64N((o.FileSize-size)/alignment+1) * alignment
		began := time.Now()
		if _, err := file.ReadAt(buffer[:size], offset); err != nil {
			return nil, err
		}
		reads = append(reads, latencymodel.Measurement{Bytes: size, Seconds: time.Since(began).Seconds()})
	}
}
