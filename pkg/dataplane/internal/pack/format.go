package pack

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strings"
)

// A pack is named NUMBER-SALT.pack, and its table NUMBER-SALT.table, in hexadecimal. Integers are big-endian. Checksums
// are CRC32C, and those of heads and entries start from the salt, so that no bytes which a user stores can pass for one.
//
// A pack is records, with perhaps zeros between and after them:
//
//	"KREC", key (16), length of the body (4), its checksum (4), the checksum of the offset and the head so far (4), body
//
// A table is entries:
//
//	key (16), offset (4), length (4), checksum (4)
//
// Once the pack is sealed, its first entry has the zero key, the end of the last record and the number of entries that
// follow it, each of a record. After those, and from the start before that, each entry is of a removal, and has no length.
const (
	magic     = "KREC"
	headSize  = 32
	entrySize = 28

	packSuffix, tableSuffix = ".pack", ".table"

	// MaxBody bounds a record's body.
	MaxBody = 2 << 20
	// MaxSize keeps offsets within 32 bits.
	MaxSize = 2 << 30
	// maxRecords bounds a pack's table.
	maxRecords = 1 << 19
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A name tells a pack from all others.
type name struct{ number, salt uint32 }

func (n name) String() string { return fmt.Sprintf("%08x-%08x", n.number, n.salt) }

func parseName(file string) (n name, suffix string, ok bool) {
	if _, err := fmt.Sscanf(file, "%08x-%08x", &n.number, &n.salt); err != nil {
		return n, "", false
	}
	suffix, ok = strings.CutPrefix(file, n.String())
	return n, suffix, ok
}

// An entry places a record in its pack. The offset is that of the head, and the length that of the body.
type entry struct {
	key            Key
	offset, length uint32
}

func (e entry) size() int64 { return headSize + int64(e.length) }
func (e entry) end() int64  { return int64(e.offset) + e.size() }

func (n name) appendRecord(b []byte, e entry, body []byte) []byte {
	b = append(append(b, magic...), e.key[:]...)
	b = binary.BigEndian.AppendUint32(b, e.length)
	b = binary.BigEndian.AppendUint32(b, crc32.Checksum(body, castagnoli))
	b = binary.BigEndian.AppendUint32(b, n.headChecksum(b[len(b)-(headSize-4):], e.offset))
	return append(b, body...)
}

func (n name) headChecksum(head []byte, offset uint32) uint32 {
	return crc32.Update(n.salt^offset, castagnoli, head[:headSize-4])
}

// parseRecord reports whether b, which lies at offset, starts with a whole and sound record.
func (n name) parseRecord(b []byte, offset uint32) (e entry, ok bool) {
	if len(b) < headSize || binary.BigEndian.Uint32(b[headSize-4:]) != n.headChecksum(b, offset) {
		return e, false
	}
	e = entry{key: Key(b[4:]), offset: offset, length: binary.BigEndian.Uint32(b[20:])}
	return e, e.length > 0 && e.size() <= int64(len(b)) && crc32.Checksum(b[headSize:e.size()], castagnoli) == binary.BigEndian.Uint32(b[24:])
}

func (n name) appendEntry(b []byte, e entry) []byte {
	b = binary.BigEndian.AppendUint32(append(b, e.key[:]...), e.offset)
	b = binary.BigEndian.AppendUint32(b, e.length)
	return binary.BigEndian.AppendUint32(b, crc32.Update(n.salt, castagnoli, b[len(b)-(entrySize-4):]))
}

func (n name) parseEntry(b []byte) (e entry, ok bool) {
	e = entry{key: Key(b), offset: binary.BigEndian.Uint32(b[16:]), length: binary.BigEndian.Uint32(b[20:])}
	return e, binary.BigEndian.Uint32(b[entrySize-4:]) == crc32.Update(n.salt, castagnoli, b[:entrySize-4])
}

// A table is what a pack's table says.
type table struct {
	// sealed is false if the table does not list all of the records. Then only the pack itself can.
	sealed  bool
	end     int64
	records []entry
	// removed holds offsets.
	removed map[uint32]bool
}

func (n name) marshalTable(records []entry, end int64) []byte {
	b := n.appendEntry(make([]byte, 0, (1+len(records))*entrySize), entry{offset: uint32(end), length: uint32(len(records))})
	for _, e := range records {
		b = n.appendEntry(b, e)
	}
	return b
}

// parseTable ignores a removal that is damaged, or that a crash cut short. Its record comes back.
func (n name) parseTable(b []byte) table {
	t, listed := table{removed: map[uint32]bool{}, records: make([]entry, 0, len(b)/entrySize)}, -1
	for at := 0; at+entrySize <= len(b); at += entrySize {
		switch e, ok := n.parseEntry(b[at:]); {
		case !ok:
		case at == 0 && e.key == Key{}:
			t.end, listed = int64(e.offset), int(e.length)
		case e.length == 0:
			t.removed[e.offset] = true
		default:
			t.records = append(t.records, e)
		}
	}
	t.sealed = len(t.records) == listed
	return t
}
