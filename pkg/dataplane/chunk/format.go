package chunk

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// A chunk's image, version 1, is a file or the body of a record in a pack. Integers are big-endian and checksums are CRC32C.
//
//	header  "KOFNCHNK", version (4), label length (4), payload length (8), ID (16),
//	        checksum of the payload (4), of the label (4), and of the header so far (4)
//	blocks  up to 16 KiB of payload, then its checksum (4), seeded with the version,
//	        the ID and the block's number, so that a block in the wrong place is bad
//	label   whose chunk this is
//
// The label is last because an object's ETag is known only at its end. A reader
// that knows the payload's length finds any block without the header, so a read
// costs one seek.
const (
	formatVersion = 1
	magic         = "KOFNCHNK"
	headerSize    = 52
	blockSize     = 16 << 10
	checksumSize  = 4
	frameSize     = blockSize + checksumSize

	maxLabel   = 256 << 10
	maxPayload = 1 << 40
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// crc extends the CRC32C sum with data.
func crc(sum uint32, data []byte) uint32 { return crc32.Update(sum, castagnoli, data) }

type header struct {
	id              ID
	size            int64
	labelSize       int
	payloadChecksum uint32
	labelChecksum   uint32
}

func (h header) marshal() []byte {
	b := append(make([]byte, 0, headerSize), magic...)
	b = binary.BigEndian.AppendUint32(b, formatVersion)
	b = binary.BigEndian.AppendUint32(b, uint32(h.labelSize))
	b = binary.BigEndian.AppendUint64(b, uint64(h.size))
	b = append(b, h.id[:]...)
	b = binary.BigEndian.AppendUint32(b, h.payloadChecksum)
	b = binary.BigEndian.AppendUint32(b, h.labelChecksum)
	return binary.BigEndian.AppendUint32(b, crc(0, b))
}

// parseHeader relies on every version keeping the magic, the version and the
// header's checksum where they are: that tells a newer file from a rotten one.
func parseHeader(b []byte) (header, error) {
	const sumAt = headerSize - checksumSize
	if len(b) < headerSize || string(b[:8]) != magic || crc(0, b[:sumAt]) != binary.BigEndian.Uint32(b[sumAt:]) {
		return header{}, fmt.Errorf("%w: bad header", ErrDamaged)
	}
	if version := binary.BigEndian.Uint32(b[8:]); version != formatVersion {
		return header{}, fmt.Errorf("chunk format %d, where this binary reads %d: %w", version, formatVersion, ErrNewerVersion)
	}
	labelSize, size := binary.BigEndian.Uint32(b[12:]), binary.BigEndian.Uint64(b[16:])
	if labelSize > maxLabel || size > maxPayload {
		return header{}, fmt.Errorf("%w: impossible lengths in the header", ErrDamaged)
	}
	return header{
		id: ID(b[24:40]), size: int64(size), labelSize: int(labelSize),
		payloadChecksum: binary.BigEndian.Uint32(b[40:]), labelChecksum: binary.BigEndian.Uint32(b[44:]),
	}, nil
}

// labelOffset returns where the blocks of a payload of the given size end.
func labelOffset(size int64) int64 {
	return headerSize + size + (size+blockSize-1)/blockSize*checksumSize
}

// imageSize returns the length of a chunk's image.
func imageSize(size int64, label int) int64 { return labelOffset(size) + int64(label) }

// blockSeed starts a block's checksum.
func blockSeed(id ID, block int64) uint32 {
	return crc(formatVersion, id[:]) ^ uint32(block)
}

// readFull treats a short file like a bad block, and so any error of the disk.
func readFull(f io.ReaderAt, p []byte, offset int64) error {
	if n, err := f.ReadAt(p, offset); n < len(p) {
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("%w: it is cut short", ErrDamaged)
		}
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return nil
}

// A Span is a part of a chunk's payload.
type Span struct {
	ID ID `cbor:"1,keyasint"`
	// Size is the length of the whole payload.
	Size   int64 `cbor:"2,keyasint"`
	Offset int64 `cbor:"3,keyasint"`
	Length int64 `cbor:"4,keyasint"`
}

// maxSpan bounds one read, and so the memory that it takes.
const maxSpan = 16 << 20

func (s Span) validate() error {
	if s.Size > maxPayload || s.Length < 1 || s.Length > min(maxSpan, s.Size) || s.Offset < 0 || s.Offset > s.Size-s.Length {
		return fmt.Errorf("cannot read %d bytes at %d of a chunk of %d", s.Length, s.Offset, s.Size)
	}
	return nil
}

// frames returns the part of the file that holds the span's blocks.
func (s Span) frames() (offset, length int64) {
	first, last := s.Offset/blockSize, (s.Offset+s.Length-1)/blockSize
	offset = headerSize + first*frameSize
	return offset, min(headerSize+(last+1)*frameSize, labelOffset(s.Size)) - offset
}

// A frame is where one block and its checksum are in memory. The part that a span covers lies between before and after.
type frame struct{ before, wanted, after, checksum []byte }

// lay returns the span's frames. It gets their memory, in the order of the file, from wanted for the span's own bytes and from other for the rest.
func (s Span) lay(wanted, other func(length int64) []byte) []frame {
	first, last := s.Offset/blockSize, (s.Offset+s.Length-1)/blockSize
	frames := make([]frame, 0, last-first+1)
	for start := first * blockSize; start <= last*blockSize; start += blockSize {
		end := min(start+blockSize, s.Size)
		from, to := max(start, s.Offset), min(end, s.Offset+s.Length)
		frames = append(frames, frame{other(from - start), wanted(to - from), other(end - to), other(checksumSize)})
	}
	return frames
}

// cutter returns a function that gives out b piece by piece.
func cutter(b []byte) func(length int64) []byte {
	return func(length int64) (piece []byte) {
		piece, b = b[:length], b[length:]
		return piece
	}
}

// pieces returns the memory of some frames, in the order of the file.
func pieces(frames []frame) [][]byte {
	all := make([][]byte, 0, 2*len(frames)+2)
	for _, f := range frames {
		for _, piece := range [...][]byte{f.before, f.wanted, f.after, f.checksum} {
			if len(piece) > 0 {
				all = append(all, piece)
			}
		}
	}
	return all
}

// check returns ErrDamaged unless each of the span's frames is sound.
func (s Span) check(frames []frame) error {
	for i, f := range frames {
		block := s.Offset/blockSize + int64(i)
		if crc(crc(crc(blockSeed(s.ID, block), f.before), f.wanted), f.after) != binary.BigEndian.Uint32(f.checksum) {
			return fmt.Errorf("%w: block %d fails its checksum", ErrDamaged, block)
		}
	}
	return nil
}
