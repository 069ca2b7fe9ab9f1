package chunk

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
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
	err := s.volume.admit(in.To)
	if err == nil && in.Method == methodRead {
		return s.answerRead(conn, in)
	} else if err == nil {
		err = s.perform(conn, in, payload, &out)
	}
	if err == nil {
		return send(conn, &out)
	}
	if err := send(conn, failure(err)); err != nil || in.Method != methodWrite {
		return err
	}
	return errRefused
}

func (s *Server) perform(conn *link.Conn, in request, payload int, out *reply) (err error) {
	switch in.Method {
	case methodWrite:
		err = s.write(conn, in, payload)
	case methodDescribe:
		err = s.volume.read(in.Span.ID, func(m image) (err error) {
			out.Summary, err = readSummary(m, in.Span.ID)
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
		s.volume.witness.see(in.Stamp)
		out.Stats, err = s.stats()
	case methodProbe:
		err = s.prober.probe()
	default:
		err = fmt.Errorf("this node has no method %d", in.Method)
	}
	return err
}

func (s *Server) write(conn *link.Conn, in request, payload int) error {
	span := in.Span
	err := s.volume.write(span.ID, span.Size, in.Level, func(w *imageWriter) error {
		for {
			err := w.receive(payload, conn.ReadPayload)
			switch {
			case err != nil:
				return err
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

func (s *Server) delete(ids []ID) (err error) {
	const inOneTurn = 16
	for some := range slices.Chunk(ids, inOneTurn) {
		err = errors.Join(err, s.disk.chore(context.Background(), func() error { return s.volume.remove(some) }))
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
