package chunk

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

// An image is a chunk's bytes, in its own file or in a pack.
type image struct {
	file           vfs.File
	offset, length int64
}

func (m image) ReadAt(p []byte, offset int64) (int, error) {
	return io.NewSectionReader(m.file, m.offset, m.length).ReadAt(p, offset)
}

// anyLength is that of an image which ends with its file.
const anyLength = 2 * maxPayload

// flushBlocks is how many blocks an imageWriter takes from its socket, and gives to a file, in one system call.
const flushBlocks = 16

// An imageWriter frames a payload as it arrives.
type imageWriter struct {
	header header
	// limit is the size that the payload was said to have.
	limit    int64
	blockSum uint32
	// pending is the end of the image so far. The rest has gone to file, which is nil if all is to stay in memory.
	pending []byte
	file    *chunkFile
}

func newImageWriter(id ID, size int64, file *chunkFile) *imageWriter {
	w := &imageWriter{header: header{id: id}, limit: size, blockSum: blockSeed(id, 0), file: file}
	w.pending = w.memory()[:headerSize]
	clear(w.pending)
	return w
}

func (w *imageWriter) memory() []byte {
	if w.file == nil {
		const usualLabel = 512
		return buffer.Get(int(imageSize(w.limit, usualLabel)))[:0]
	}
	return buffer.Get((flushBlocks + 1) * frameSize)[:0]
}

func (w *imageWriter) free() {
	buffer.Put(w.pending)
	w.pending = nil
}

// pause gives up what memory it can until more comes.
func (w *imageWriter) pause() error {
	if w.file == nil {
		return nil
	}
	defer w.free()
	return w.flush()
}

func (w *imageWriter) flush() error {
	err := w.file.append(w.pending)
	w.pending = w.pending[:0]
	return err
}

// receive has read put more of the payload straight into its blocks.
func (w *imageWriter) receive(length int, read func(into ...[]byte) error) error {
	if size := w.header.size + int64(length); size > w.limit {
		return w.wrongSize(size)
	}
	if w.pending == nil {
		w.pending = w.memory()
	}
	parts := make([][]byte, 0, flushBlocks)
	for length > 0 {
		if w.file != nil {
			if err := w.makeRoom(); err != nil {
				return err
			}
		}
		parts = parts[:0]
		for at, size := len(w.pending), w.header.size; length > 0 && len(parts) < flushBlocks; {
			n := min(length, blockSize-int(size%blockSize))
			parts = append(parts, w.pending[at:at+n])
			at, size, length = at+n+checksumSize, size+int64(n), length-n
		}
		if err := read(parts...); err != nil {
			return err
		}
		for _, part := range parts {
			w.pending = w.pending[:len(w.pending)+len(part)]
			w.header.payloadChecksum, w.blockSum = crc(w.header.payloadChecksum, part), crc(w.blockSum, part)
			if w.header.size += int64(len(part)); w.header.size%blockSize == 0 {
				w.endBlock()
			}
		}
	}
	return nil
}

func (w *imageWriter) wrongSize(size int64) error {
	return fmt.Errorf("a chunk that was to have %d bytes has %d", w.limit, size)
}

func (w *imageWriter) makeRoom() error {
	if len(w.pending) > frameSize {
		if err := w.flush(); err != nil {
			return err
		}
	}
	return w.file.writeBack(w.header.size)
}

func (w *imageWriter) endBlock() {
	w.pending = binary.BigEndian.AppendUint32(w.pending, w.blockSum)
	w.blockSum = blockSeed(w.header.id, w.header.size/blockSize)
}

// finish checks that the payload is what the sender sent, and completes the image. A file's
// header is written last, so that one which a crash cut short is never taken for whole.
func (w *imageWriter) finish(sent Summary) error {
	if sent.Size != w.limit {
		return w.wrongSize(sent.Size)
	}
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
	if w.file == nil {
		copy(w.pending, w.header.marshal())
		return nil
	}
	if err := w.flush(); err != nil {
		return err
	}
	_, err := w.file.WriteAt(w.header.marshal(), 0)
	return err
}

// blocks holds a span's frames as they were read.
type blocks struct {
	frames []frame
	memory []byte
}

func (b blocks) free() { buffer.Put(b.memory) }

// wanted returns the span's own bytes.
func (b blocks) wanted() [][]byte {
	wanted := make([][]byte, 0, len(b.frames))
	for _, f := range b.frames {
		wanted = append(wanted, f.wanted)
	}
	return wanted
}

// checksum extends a CRC32C with those bytes.
func (b blocks) checksum(sum uint32) uint32 {
	for _, f := range b.frames {
		sum = crc(sum, f.wanted)
	}
	return sum
}

// readBlocks returns blocks that have not been checked, for the caller to free.
func readBlocks(image io.ReaderAt, span Span) (blocks, error) {
	offset, length := span.frames()
	memory := buffer.Get(int(length))
	if err := readFull(image, memory, offset); err != nil {
		buffer.Put(memory)
		return blocks{}, err
	}
	next := cutter(memory)
	return blocks{span.lay(next, next), memory}, nil
}

// readChecked returns sound blocks, for the caller to free.
func readChecked(image io.ReaderAt, span Span) (blocks, error) {
	b, err := readBlocks(image, span)
	if err == nil {
		err = span.check(b.frames)
	}
	if err == nil {
		return b, nil
	}
	b.free()
	if _, cause := readHeader(image, span.ID); errors.Is(cause, ErrNewerVersion) {
		err = cause
	}
	return blocks{}, err
}

func readHeader(image io.ReaderAt, id ID) (header, error) {
	b := make([]byte, headerSize)
	if err := readFull(image, b, 0); err != nil {
		return header{}, err
	}
	h, err := parseHeader(b)
	if err == nil && h.id != id {
		return header{}, fmt.Errorf("%w: the file holds chunk %v", ErrDamaged, h.id)
	}
	return h, err
}

func readSummary(image io.ReaderAt, id ID) (Summary, error) {
	h, err := readHeader(image, id)
	if err != nil {
		return Summary{}, err
	}
	label := make([]byte, h.labelSize)
	if err := readFull(image, label, labelOffset(h.size)); err != nil {
		return Summary{}, err
	}
	if crc(0, label) != h.labelChecksum {
		return Summary{}, fmt.Errorf("%w: the label fails its checksum", ErrDamaged)
	}
	return Summary{Size: h.size, Checksum: h.payloadChecksum, Label: label}, nil
}
