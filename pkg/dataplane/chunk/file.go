package chunk

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// flushAt is how much a fileWriter gathers for one system call.
const flushAt = 16 * frameSize

// A turnTaker runs a step that writes some bytes when the disk's scheduler says so.
type turnTaker func(bytes int64, step func() error) error

// A fileWriter frames a payload into a new file. The header is written last, so
// a file that a crash cut short is never taken for a whole one.
type fileWriter struct {
	file     vfs.File
	header   header
	pending  []byte // bytes that belong at offset flushed
	flushed  int64
	blockSum uint32
	// The payload up to onDisk has been sent to the disk, which happens only inTurn.
	onDisk int64
	inTurn turnTaker
}

func newFileWriter(file vfs.File, id ID, inTurn turnTaker) *fileWriter {
	pending := buffer.Get(flushAt + frameSize)[:headerSize]
	clear(pending)
	return &fileWriter{file: file, header: header{id: id}, pending: pending, blockSum: blockSeed(id, 0), inTurn: inTurn}
}

// pause writes out what is pending, and gives up its memory until more comes.
func (w *fileWriter) pause() error {
	err := w.flush()
	buffer.Put(w.pending)
	w.pending = nil
	return err
}

func (w *fileWriter) write(data []byte) error {
	if w.pending == nil {
		w.pending = buffer.Get(flushAt + frameSize)[:0]
	}
	if w.header.size-w.onDisk >= layout.WriteBytes { // A large chunk takes many turns, so that no read waits for all of it.
		if err := w.toDisk(w.file.WriteBack); err != nil {
			return err
		}
	}
	w.header.payloadChecksum = crc(w.header.payloadChecksum, data)
	for len(data) > 0 {
		part := data[:min(len(data), blockSize-int(w.header.size%blockSize))]
		data = data[len(part):]
		w.pending = append(w.pending, part...)
		w.blockSum = crc(w.blockSum, part)
		w.header.size += int64(len(part))
		if w.header.size%blockSize != 0 {
			break
		}
		w.endBlock()
		if len(w.pending) >= flushAt {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *fileWriter) endBlock() {
	w.pending = binary.BigEndian.AppendUint32(w.pending, w.blockSum)
	w.blockSum = blockSeed(w.header.id, w.header.size/blockSize)
}

func (w *fileWriter) flush() error {
	n, err := w.file.WriteAt(w.pending, w.flushed)
	w.flushed += int64(n)
	w.pending = w.pending[:0]
	return err
}

func (w *fileWriter) toDisk(step func() error) error {
	bytes := w.header.size - w.onDisk
	w.onDisk = w.header.size
	return w.inTurn(bytes, step)
}

// finish checks that the payload is what the sender sent, and completes the file.
func (w *fileWriter) finish(sent Summary) error {
	if sent.Size != w.header.size || sent.Checksum != w.header.payloadChecksum {
		return errors.New("the chunk that arrived is not the chunk that was sent")
	}
	if len(sent.Label) > maxLabel {
		return fmt.Errorf("a label of %d bytes is over the limit of %d", len(sent.Label), maxLabel)
	}
	if w.header.size%blockSize != 0 {
		w.endBlock()
	}
	w.header.labelSize, w.header.labelChecksum = len(sent.Label), crc(0, sent.Label)
	w.pending = append(w.pending, sent.Label...)
	if w.flushed == 0 { // A small chunk takes one write.
		copy(w.pending, w.header.marshal())
	} else if _, err := w.file.WriteAt(w.header.marshal(), 0); err != nil {
		return err
	}
	return w.flush()
}

func (w *fileWriter) close() error {
	buffer.Put(w.pending)
	return w.file.Close()
}

// blocks holds checked bytes where they were read, between their checksums.
type blocks struct {
	pieces [][]byte
	frames []byte
}

func (b blocks) free() { buffer.Put(b.frames) }

// checksum extends a CRC32C with the bytes.
func (b blocks) checksum(sum uint32) uint32 {
	for _, piece := range b.pieces {
		sum = crc(sum, piece)
	}
	return sum
}

// readSpan returns blocks for the caller to free.
func readSpan(file vfs.File, span Span) (blocks, error) {
	offset, length := span.frames()
	b := blocks{frames: buffer.Get(int(length))}
	err := readFull(file, b.frames, offset)
	if err == nil {
		b.pieces, err = span.unframe(b.frames)
	}
	if err == nil {
		return b, nil
	}
	b.free()
	if _, cause := readHeader(file, span.ID); errors.Is(cause, ErrNewerVersion) {
		err = cause
	}
	return blocks{}, err
}

func readHeader(file vfs.File, id ID) (header, error) {
	b := make([]byte, headerSize)
	if err := readFull(file, b, 0); err != nil {
		return header{}, err
	}
	h, err := parseHeader(b)
	if err == nil && h.id != id {
		return header{}, fmt.Errorf("%w: the file holds chunk %v", ErrDamaged, h.id)
	}
	return h, err
}

func readSummary(file vfs.File, id ID) (Summary, error) {
	h, err := readHeader(file, id)
	if err != nil {
		return Summary{}, err
	}
	label := make([]byte, h.labelSize)
	if err := readFull(file, label, labelOffset(h.size)); err != nil {
		return Summary{}, err
	}
	if crc(0, label) != h.labelChecksum {
		return Summary{}, fmt.Errorf("%w: the label fails its checksum", ErrDamaged)
	}
	return Summary{Size: h.size, Checksum: h.payloadChecksum, Label: label}, nil
}
