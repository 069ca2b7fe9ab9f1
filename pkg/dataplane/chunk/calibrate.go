package chunk

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

const (
	calibrationFile = "calibration"
	// A calibration ends after calibrationTime or calibrationRounds. Nobody waits for it beyond calibrationLimit.
	calibrationTime   = time.Second
	calibrationLimit  = 10 * time.Second
	calibrationRounds = 24
	readsInRound      = 4
	// No solid-state disk is always as slow as spinningSync, and no platter is read within driveCacheRead.
	spinningSync   = 5 * time.Millisecond
	driveCacheRead = time.Millisecond
)

// A round is the times that a disk took to write a file, to write over it, and to read it.
type round struct {
	bytes            int64
	write, overwrite time.Duration
	reads            [readsInRound]time.Duration
}

// calibrate gives the metrics their first service times, so that a store's first plan rests on its real disks.
func (s *Server) calibrate(ctx context.Context) {
	if s.calibrating.Load() == 0 {
		return
	}
	defer s.calibrating.Store(0)
	data := make([]byte, 512<<10)
	rand.Read(data)
	var rounds []round
	for started := time.Now(); len(rounds) < calibrationRounds && time.Since(started) < calibrationTime && ctx.Err() == nil; {
		r, err := s.volume.time(data[:len(data)>>(5*(len(rounds)%2))]) // Two sizes tell setup from bandwidth.
		if err != nil {
			s.log.Warn("cannot time the disk", "error", err)
			return
		}
		rounds = append(rounds, r)
	}
	for _, r := range withoutDriveCache(rounds) {
		if !s.config.NoPacks && r.bytes < int64(s.volume.zeroBelow) {
			r.write = r.overwrite
		}
		s.metrics.observeService(scheduler.DiskWork{Write: true}, r.bytes, r.write)
		for _, read := range r.reads {
			s.metrics.observeService(scheduler.DiskWork{}, r.bytes, read)
		}
	}
}

// withoutDriveCache corrects for a hard disk that reads what it has just written from its own
// memory. Its syncs give it away, and a read is then taken to be one of a sync's two seeks.
func withoutDriveCache(rounds []round) []round {
	if slices.ContainsFunc(rounds, func(r round) bool { return r.write < spinningSync }) ||
		!slices.ContainsFunc(rounds, func(r round) bool { return slices.Min(r.reads[:]) < driveCacheRead }) {
		return rounds
	}
	for i := range rounds {
		for j, read := range rounds[i].reads {
			rounds[i].reads[j] = max(read, rounds[i].write/2)
		}
	}
	return rounds
}

// time writes a file as a large chunk is written and as a packed one is, reads it past the page cache, and removes it.
func (v *volume) time(data []byte) (r round, err error) {
	if err := v.fs.Remove(calibrationFile); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return r, err
	}
	file, err := v.fs.Create(calibrationFile)
	if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, file.Close(), v.fs.Remove(calibrationFile)) }()
	_, err = file.WriteAt(data, 0)
	started := time.Now()
	err = errors.Join(err, file.Sync(), v.fs.SyncDir("."))
	r.bytes, r.write = int64(len(data)), time.Since(started)
	if started = time.Now(); err == nil {
		_, err = file.WriteAt(data, 0)
		err = errors.Join(err, file.SyncData())
	}
	r.overwrite = time.Since(started)
	for i := 0; i < readsInRound && err == nil; i++ {
		started = time.Now()
		err = vfs.ReadUncached(file, data, 0)
		r.reads[i] = time.Since(started)
	}
	return r, err
}
