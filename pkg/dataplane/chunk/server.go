package chunk

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// Config sets up a Server.
type Config struct {
	// Dir is the volume. It is made if it does not exist.
	Dir string
	// Depth is how many reads and writes the disk is given at once. Zero means 1.
	Depth int
	// Emulate makes reads and writes as slow as that disk's, one at a time and with no page cache.
	Emulate *latencymodel.Disk
	// NoPacks makes each new chunk a file, which keeps a volume of format 1 readable by the releases that know no other.
	NoPacks bool
	// Memory is the process's limit in bytes, or zero for none. Once the map of packed chunks would take half of it, new chunks are files.
	Memory int64
	// Calibrate has a new volume time its disk for about a second, unless that is emulated.
	Calibrate bool
	// ScrubEvery is the time from the start of one scrub to the start of the next. Zero means never.
	ScrubEvery time.Duration
	// TLS is nil for none.
	TLS     *tls.Config
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// A Server is a chunk node.
type Server struct {
	config  Config
	log     *slog.Logger
	boot    uint64
	volume  *volume
	disk    *disk
	prober  *prober
	metrics *metrics
	// calibrating is when the calibration will have ended at the latest, in Unix milliseconds, or zero once it has.
	calibrating atomic.Int64
}

// NewServer opens a volume, which no other server can do until Serve has ended.
func NewServer(config Config) (*Server, error) {
	if config.Dir == "" {
		return nil, errors.New("a chunk node needs a directory")
	}
	config.TLS, config.Logger = link.Offer(config.TLS), cmp.Or(config.Logger, slog.Default())
	s := &Server{config: config, log: config.Logger, boot: rand.Uint64(), disk: newDisk(config.Depth, config.Emulate)}
	v, err := lockVolume(vfs.At(config.Dir), s.disk, config)
	if err != nil {
		return nil, fmt.Errorf("opening volume %s: %w", config.Dir, err)
	}
	s.volume, s.prober = v, &prober{volume: v, log: s.log}
	if s.prober.space, err = v.fs.Space(); err != nil {
		v.unlock()
		return nil, err
	}
	if config.Calibrate && config.Emulate == nil && v.identity.Load() == nil {
		s.calibrating.Store(time.Now().Add(calibrationLimit).UnixMilli())
	}
	s.metrics = newMetrics(config.Metrics, s)
	s.disk.metrics = s.metrics
	return s, nil
}

// drainTime is how long calls may run on once the node has been told to stop.
const drainTime = 5 * time.Second

// Serve answers on the listener until ctx ends, and closes it.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	life, stop := context.WithCancel(ctx)
	context.AfterFunc(life, func() { _ = listener.Close() })
	overdue, giveUp := context.WithCancel(context.Background())
	defer giveUp()
	var running sync.WaitGroup
	running.Go(func() { s.countAndScrub(life) })
	running.Go(func() { s.prober.run(life) })
	running.Go(func() { s.calibrate(life) })
	running.Go(func() { s.maintainPacks(life) })
	var err error
	for !errors.Is(err, net.ErrClosed) {
		var raw net.Conn
		if raw, err = listener.Accept(); err == nil {
			running.Go(func() { s.converse(life, overdue, raw) })
		} else if life.Err() == nil { // Most likely there are too many open files, which will pass.
			s.log.Warn("cannot accept a connection", "error", err)
			time.Sleep(100 * time.Millisecond)
		}
	}
	stop()
	go func() {
		running.Wait()
		s.volume.witness.save(s.volume.fs)
		s.volume.packs.Close()
		s.volume.unlock()
		giveUp()
	}()
	select { // A call may be stuck on a hung disk.
	case <-overdue.Done():
	case <-time.After(drainTime):
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// converse answers one connection's calls. When life ends it hangs up as soon as it is idle, and when overdue ends, at once.
func (s *Server) converse(life, overdue context.Context, raw net.Conn) {
	hangUp := func() { _ = raw.Close() }
	defer hangUp()
	defer context.AfterFunc(overdue, hangUp)()
	var busy sync.Mutex
	defer context.AfterFunc(life, func() {
		busy.Lock()
		defer busy.Unlock()
		hangUp()
	})()
	conn, err := link.Accept(raw, s.config.TLS)
	for err == nil {
		var in request
		var payload int
		if in, payload, err = receive[request](conn); err == nil {
			busy.Lock()
			err = s.answer(conn, in, payload)
			busy.Unlock()
		}
	}
	// Closing with data unread could destroy the reply that says why a write was refused.
	if errors.Is(err, errRefused) && raw.SetReadDeadline(time.Now().Add(time.Minute)) == nil {
		_, _ = io.Copy(io.Discard, raw)
	}
}

// Healthy returns ErrDiskFailed, with the cause, unless the disk passed its last probe. It does no I/O.
func (s *Server) Healthy() error {
	if verdict := s.prober.verdict(); errors.Is(verdict, ErrDiskFailed) {
		return verdict
	}
	return nil
}

func (s *Server) stats() (Stats, error) {
	if err := s.Healthy(); err != nil {
		return Stats{}, err
	}
	if err := s.volume.refit(); err != nil {
		return Stats{}, err
	}
	space, err := s.volume.fs.Space()
	stats := s.describe(space)
	stats.Full = errors.Is(s.prober.verdict(), ErrFull)
	return stats, err
}

func (s *Server) describe(space vfs.Space) Stats {
	stats := Stats{
		Boot: s.boot, Faults: s.volume.faults.Load(), Stamp: s.volume.witness.seen.Load(),
		Capacity: space.Capacity, Free: space.Free, Inodes: space.Inodes, FreeInodes: space.FreeInodes,
	}
	stats.Bytes, stats.Chunks = s.volume.usage()
	return stats
}
