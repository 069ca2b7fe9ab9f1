package chunk

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// errRefused ends a connection on which the rest of a failed write may still be arriving.
var errRefused = errors.New("the write was refused")

// answer carries out a call and replies. Its error ends the connection.
func (s *Server) answer(conn *link.Conn, in request, payload int) error {
	var out reply
	if in.Method == methodIdentify { // This is how a recovery learns which store to call as.
		if identity := s.volume.identity.Load(); identity != nil {
			out.Identity = *identity
		}
		return send(conn, &out)
	}
	var data blocks
	defer func() { data.free() }()
	err := s.volume.admit(in.To)
	if err == nil {
		data, err = s.perform(conn, in, payload, &out)
	}
	if err == nil {
		return send(conn, &out, data.pieces...)
	}
	if err := send(conn, failure(err)); err != nil || in.Method != methodWrite {
		return err
	}
	return errRefused
}

func (s *Server) perform(conn *link.Conn, in request, payload int, out *reply) (data blocks, err error) {
	switch in.Method {
	case methodRead:
		data, out.OnDisk, err = s.read(conn, in)
		if err == nil && s.config.TLS == nil {
			out.Checksum = new(data.checksum(0))
		}
	case methodWrite:
		err = s.write(conn, in, payload)
	case methodDescribe:
		err = s.volume.read(in.Span.ID, func(file vfs.File) (err error) {
			out.Summary, err = readSummary(file, in.Span.ID)
			return err
		})
		out.Summary.Damaged = s.volume.knownDamaged(in.Span.ID)
	case methodVerify:
		ctx := conn.Context()
		ctx.Done() // Start watching, so that a long check ends when its caller leaves.
		out.Summary, err = s.check(ctx, in.Span.ID, func(int64) error { return nil })
	case methodDelete:
		err = s.delete(in.IDs)
	case methodList:
		err = s.list(in, out)
	case methodStats:
		out.Stats, err = s.stats()
	case methodProbe:
		err = s.prober.probe()
	default:
		err = fmt.Errorf("this node has no method %d", in.Method)
	}
	return data, err
}

func (s *Server) read(conn *link.Conn, in request) (data blocks, onDisk time.Duration, err error) {
	if err := in.Span.validate(); err != nil {
		return data, 0, err
	}
	if s.config.Emulate == nil {
		if data, cached := s.volume.readCached(in.Span); cached {
			s.metrics.cached.Inc()
			return data, 0, nil
		}
	}
	onDisk, err = s.disk.serve(conn.Context(), scheduler.DiskWork{Level: in.Level}, in.Span.Length, func() error {
		return s.volume.read(in.Span.ID, func(file vfs.File) (err error) {
			data, err = readSpan(file, in.Span)
			return err
		})
	})
	return data, onDisk, err
}

func (s *Server) write(conn *link.Conn, in request, payload int) error {
	span, level := in.Span, in.Level
	inTurn := func(bytes int64, step func() error) error { return s.disk.write(level, bytes, step) }
	err := s.volume.write(span.ID, span.Size, inTurn, func(w *fileWriter) error {
		for {
			err := receivePayload(conn, payload, w)
			switch {
			case err != nil:
				return err
			case in.Sent != nil && in.Sent.Size != span.Size:
				return fmt.Errorf("a chunk that was to have %d bytes has %d", span.Size, in.Sent.Size)
			case in.Sent != nil:
				return w.finish(*in.Sent)
			case w.header.size < span.Size: // The next stripe waits for a client, who may be slow.
				err = w.pause()
			}
			if err == nil {
				in, payload, err = receive[request](conn)
			}
			if err != nil {
				return err
			}
		}
	})
	if err == nil {
		s.metrics.written.Add(float64(span.Size))
	}
	return err
}

func receivePayload(conn *link.Conn, length int, w *fileWriter) (err error) {
	piece := buffer.Get(min(length, 16*blockSize))
	defer buffer.Put(piece)
	for length > 0 && err == nil {
		part := piece[:min(length, len(piece))]
		if length, err = length-len(part), conn.ReadPayload(part); err == nil {
			err = w.write(part)
		}
	}
	return err
}

func (s *Server) delete(ids []ID) (err error) {
	const inOneTurn = 16
	for some := range slices.Chunk(ids, inOneTurn) {
		err = errors.Join(err, s.disk.chore(context.Background(), 0, func() (err error) {
			for _, id := range some {
				err = errors.Join(err, s.volume.remove(id))
			}
			return err
		}))
	}
	return err
}

func (s *Server) list(in request, out *reply) error {
	const enough = 4096
	if in.From < 0 || in.Until > Shelves {
		return fmt.Errorf("there are no shelves %d to %d", in.From, in.Until)
	}
	for out.Next = in.From; out.Next < in.Until && len(out.Entries) < enough; out.Next++ {
		entries, err := s.volume.list(out.Next)
		if err != nil {
			return err
		}
		out.Entries = append(out.Entries, entries...)
	}
	return nil
}
