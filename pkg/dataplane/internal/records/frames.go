package records

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"slices"
)

// A backup, version 1. Integers are big-endian.
//
//	header  "KOFNINDX", version (4), when it was taken (8)
//	frames  key length (4), value length (4), key, value, CRC32C of the frame so far (4)
//	end     a frame with no key, whose value is the SHA-256 of all that precedes it
//
// Each frame has its own checksum so that a restore from a pipe writes no damaged record.
const (
	backupVersion    = 1
	backupMagic      = "KOFNINDX"
	backupHeaderSize = 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

var errBadBackup = errors.New("the backup is damaged")

type frameWriter struct {
	out  *bufio.Writer
	hash hash.Hash
}

func newFrameWriter(w io.Writer, taken Timestamp) *frameWriter {
	f := &frameWriter{out: bufio.NewWriterSize(w, 256<<10), hash: sha256.New()}
	header := binary.BigEndian.AppendUint32([]byte(backupMagic), backupVersion)
	_ = f.put(binary.BigEndian.AppendUint64(header, uint64(taken))) // It fits in the buffer.
	return f
}

func (f *frameWriter) put(b []byte) error {
	f.hash.Write(b)
	_, err := f.out.Write(b)
	return err
}

func (f *frameWriter) write(key string, value []byte) error {
	b := binary.BigEndian.AppendUint32(f.out.AvailableBuffer(), uint32(len(key)))
	b = binary.BigEndian.AppendUint32(b, uint32(len(value)))
	b = append(append(b, key...), value...)
	return f.put(binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli)))
}

func (f *frameWriter) close() error {
	if err := f.write("", f.hash.Sum(nil)); err != nil {
		return err
	}
	return f.out.Flush()
}

type frameReader struct {
	in     io.Reader
	hash   hash.Hash
	offset int64
}

func newFrameReader(in io.Reader) (*frameReader, Timestamp, error) {
	f, header := &frameReader{in: in, hash: sha256.New(), offset: backupHeaderSize}, make([]byte, backupHeaderSize)
	if err := f.fill(header); err != nil && !errors.Is(err, errBadBackup) {
		return nil, 0, err
	} else if err != nil || string(header[:8]) != backupMagic {
		return nil, 0, errors.New("this is not a backup of a kofn index")
	}
	if version := binary.BigEndian.Uint32(header[8:]); version > backupVersion {
		return nil, 0, fmt.Errorf("backup format %d, where this binary reads %d: %w", version, backupVersion, ErrNewerVersion)
	}
	f.hash.Write(header)
	return f, Timestamp(binary.BigEndian.Uint64(header[12:])), nil
}

func (f *frameReader) fill(b []byte) error {
	_, err := io.ReadFull(f.in, b)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it is cut short after byte %d", errBadBackup, f.offset)
	}
	return err
}

// next returns io.EOF only after the last frame has vouched for all the others.
func (f *frameReader) next() (key string, value []byte, err error) {
	const lengths, checksum = 8, 4
	frame := make([]byte, lengths)
	if err := f.fill(frame); err != nil {
		return "", nil, err
	}
	keySize, valueSize := int64(binary.BigEndian.Uint32(frame)), int64(binary.BigEndian.Uint32(frame[4:]))
	if keySize+valueSize > maxRequestBytes {
		return "", nil, fmt.Errorf("%w: the record at byte %d has an impossible length", errBadBackup, f.offset)
	}
	frame = slices.Concat(frame, make([]byte, keySize+valueSize+checksum))
	if err := f.fill(frame[lengths:]); err != nil {
		return "", nil, err
	}
	end := len(frame) - checksum
	if crc32.Checksum(frame[:end], castagnoli) != binary.BigEndian.Uint32(frame[end:]) {
		return "", nil, fmt.Errorf("%w: the record at byte %d fails its checksum", errBadBackup, f.offset)
	}
	key, value = string(frame[lengths:][:keySize]), frame[lengths+keySize:end]
	if key == "" {
		if !bytes.Equal(value, f.hash.Sum(nil)) {
			return "", nil, fmt.Errorf("%w: it fails its SHA-256", errBadBackup)
		}
		return "", nil, io.EOF
	}
	f.hash.Write(frame)
	f.offset += int64(len(frame))
	return key, value, nil
}
