package chunk

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"
	"syscall"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

const (
	probeFile = "probe"
	// A disk that fails shows within probeEvery, and one that hangs within probeLimit more.
	probeEvery = 5 * time.Second
	probeLimit = 10 * time.Second
	// reprobeEvery is for a disk that has failed or is full, so that its return shows soon.
	reprobeEvery = 500 * time.Millisecond
)

var errHung = fmt.Errorf("%w: a small write has not ended in %v", ErrDiskFailed, probeLimit)

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// A prober holds a disk for sound only because it has just written and read. The kernel
// answers statfs and stat from memory, long after the disk has gone.
type prober struct {
	volume *volume
	log    *slog.Logger

	mu sync.Mutex
	// started is zero unless a probe is under way.
	started time.Time
	// outcome is that of the last probe. It is ErrFull for a disk that reads, and has no room for a file.
	outcome error
	// space is as of the last probe, for those who must not wait for a disk that hangs.
	space vfs.Space
}

func (p *prober) run(ctx context.Context) {
	for {
		pause := probeEvery
		if p.probe() != nil {
			pause = reprobeEvery
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// verdict returns ErrDiskFailed, ErrFull or nil, and does no I/O.
func (p *prober) verdict() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.started.IsZero() && time.Since(p.started) > probeLimit {
		return errHung
	}
	return p.outcome
}

func (p *prober) lastSpace() vfs.Space {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.space
}

// probe tests the disk now, unless a probe is under way.
func (p *prober) probe() error {
	p.mu.Lock()
	if !p.started.IsZero() {
		p.mu.Unlock()
		return errors.New("an earlier probe of the disk has not returned")
	}
	p.started = time.Now()
	p.mu.Unlock()

	space, _ := p.volume.fs.Space() // A disk that cannot say its size has none.
	outcome := p.volume.prove()

	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.started) > probeLimit { // The disk stays failed until a probe ends in time.
		outcome = errHung
	}
	switch failed, had := errors.Is(outcome, ErrDiskFailed), errors.Is(p.outcome, ErrDiskFailed); {
	case failed && !had:
		p.log.Error("the disk fails its probe", "error", outcome)
	case had && !failed:
		p.log.Info("the disk passes its probe again")
		p.volume.faults.Add(1) // It may have lost chunks meanwhile, so the mover should audit it.
	}
	p.started, p.outcome, p.space = time.Time{}, outcome, space
	return outcome
}

// prove does what a chunk needs of the disk: it makes a file, syncs it, and reads it back past the cache.
func (v *volume) prove() error {
	err := v.refit()
	if err == nil {
		_ = v.recheckPacks() // An audit would meet its error.
		v.witness.save(v.fs)
		err = v.writeAndRead()
	}
	if full := err; isFull(full) { // Being full is no failure, if the disk still reads.
		if err = v.readIdentity(); err == nil {
			return fmt.Errorf("%w: %w", ErrFull, full)
		}
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDiskFailed, err)
	}
	return nil
}

func (v *volume) writeAndRead() (err error) {
	file, err := v.fs.Create(probeFile)
	if errors.Is(err, fs.ErrExist) { // An earlier probe was cut short.
		if err = v.fs.Remove(probeFile); err == nil {
			file, err = v.fs.Create(probeFile)
		}
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close(), v.fs.Remove(probeFile)) }()
	sent, got := make([]byte, 4096), make([]byte, 4096)
	rand.Read(sent)
	if _, err := file.WriteAt(sent, 0); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	if err := vfs.ReadUncached(file, got, 0); err != nil {
		return err
	}
	if !bytes.Equal(sent, got) {
		return errors.New("it does not read back what was written")
	}
	return nil
}

func (v *volume) readIdentity() error {
	file, err := v.fs.Open(identityFile)
	if errors.Is(err, fs.ErrNotExist) { // The volume is new, and holds nothing to lose.
		return nil
	}
	if err != nil {
		return err
	}
	return errors.Join(vfs.ReadUncached(file, make([]byte, 1), 0), file.Close())
}
