package chunk

import (
	"errors"
	"io"
	"syscall"

	"github.com/fxamacker/cbor/v2"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// minSpliced is the least that the kernel sends straight from the page cache. For less, a copy is cheaper than a second packet.
const minSpliced = 32 << 10

// answerRead replies to a read. Its error ends the connection.
func (s *Server) answerRead(conn *link.Conn, in request) error {
	if err := in.Span.validate(); err != nil {
		return send(conn, failure(err))
	}
	if s.config.Emulate == nil {
		if answered, err := s.answerFromCache(conn, in); answered {
			s.metrics.cached.Inc()
			return err
		}
	}
	var data blocks
	onDisk, err := s.disk.serve(conn.Context(), scheduler.DiskWork{Level: in.Level}, func() (int64, error) {
		return in.Span.Length, s.volume.read(in.Span.ID, func(m image) (err error) {
			data, err = readChecked(m, in.Span)
			return err
		})
	})
	if err != nil {
		return send(conn, failure(err))
	}
	return sendBlocks(conn, reply{OnDisk: onDisk, Framed: in.Framed}, data)
}

// answerFromCache leaves any fault for a read from the disk to find.
func (s *Server) answerFromCache(conn *link.Conn, in request) (answered bool, err error) {
	m, cached := s.volume.openCached(in.Span)
	if !cached {
		return false, nil
	}
	defer m.file.Close()
	read := readChecked
	if in.Framed && !s.volume.knownDamaged(in.Span.ID) {
		if read = readBlocks; in.Span.Length >= minSpliced && conn.Plain() {
			return true, s.splice(conn, m, in.Span)
		}
	}
	data, err := read(m, in.Span)
	if err != nil {
		return false, nil
	}
	return true, sendBlocks(conn, reply{Framed: in.Framed}, data)
}

var framedHead, _ = cbor.Marshal(reply{Framed: true}) // A reply always encodes.

func (s *Server) splice(conn *link.Conn, m image, span Span) error {
	offset, length := span.frames()
	err := conn.Splice(framedHead, int(length), func(socket syscall.RawConn, front []byte) error {
		return m.file.SendTo(socket, front, m.offset+offset, length)
	})
	if errors.Is(err, io.EOF) { // The file ends too soon, and it is too late to say so.
		s.volume.noteFault(span.ID, true)
	}
	return err
}

// sendBlocks frees them.
func sendBlocks(conn *link.Conn, out reply, data blocks) error {
	defer data.free()
	switch {
	case !out.Framed:
		out.Checksum = new(data.checksum(0))
		return send(conn, &out, data.wanted()...)
	case conn.Plain():
		return send(conn, &out, data.memory)
	}
	return send(conn, &out, pieces(data.frames)...) // The client decrypts each piece into its place.
}
