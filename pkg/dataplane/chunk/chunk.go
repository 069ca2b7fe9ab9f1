// Package chunk is a chunk node, which keeps immutable chunks on one disk, and its client.
// A large chunk is a file, and small ones share packs.
//
// What always holds:
//   - A chunk is on the disk, name and all, before its write is acknowledged.
//   - Every block is checked by the client that reads it, so a read returns the right bytes or an error.
//   - A node deletes a finished chunk only when told to, and takes orders only
//     from the store that first used its volume.
//   - A node says that it is well only while its disk has just taken a synced write and read it back.
//   - File names come from chunk IDs, never from users' text.
//
// The example of [github.com/kofn-io/kofn/pkg/dataplane/index] shows it in use.
package chunk

import (
	"encoding/binary"
	"encoding/hex"
	"errors"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
)

// Errors of a chunk node, as its client returns them.
var (
	ErrNotFound     = errors.New("chunk not found")
	ErrDamaged      = errors.New("chunk damaged")
	ErrFull         = errors.New("disk full")
	ErrForeign      = errors.New("volume belongs to another store or node")
	ErrNewerVersion = errors.New("written by a newer version of kofn")
	// ErrDiskFailed means that the node answers, and that its disk fails, hangs or is read-only.
	ErrDiskFailed  = errors.New("the disk has failed")
	ErrUnreachable = errors.New("chunk node unreachable")
)

// An ID names a chunk and is never used twice. It is the writer's session (8
// bytes), a number that the session gives each write (7) and the shard (1).
type ID [16]byte

// NewID returns the ID of one shard of a write. The top byte of write is dropped.
func NewID(session, write uint64, shard int) ID {
	var id ID
	binary.BigEndian.PutUint64(id[:8], session)
	binary.BigEndian.PutUint64(id[8:], write<<8|uint64(shard))
	return id
}

// Session returns the session that wrote the chunk.
func (id ID) Session() uint64 { return binary.BigEndian.Uint64(id[:8]) }

// Shard returns which shard of its code the chunk holds.
func (id ID) Shard() int { return int(id[15]) }

// WithShard returns the ID of another shard of the same write.
func (id ID) WithShard(shard int) ID {
	id[15] = byte(shard)
	return id
}

// Shelf returns which of a node's Shelves lists the chunk. Chunks
// are spread evenly over them, and all shards of one write have the same shelf.
func (id ID) Shelf() int { return pack.Key(id).Shelf() }

// Shelves is the number of parts in which a node lists its chunks. Each has a directory, for those that are files.
const Shelves = 256

// String returns the ID in hexadecimal.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

func parseID(text string) (id ID, ok bool) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(id) {
		return id, false
	}
	id = ID(raw)
	return id, id.String() == text
}

// An Identity says which node of which store a caller means to reach.
type Identity struct {
	Store string `cbor:"1,keyasint" json:"store"`
	Node  int    `cbor:"2,keyasint" json:"node"`
}

// An Entry is a chunk on a node.
type Entry struct {
	ID ID `cbor:"1,keyasint"`
	// Damaged is set once a read or the scrub has found a bad block.
	Damaged bool `cbor:"2,keyasint,omitempty"`
}

// Stats describes a node's volume.
type Stats struct {
	// Boot changes each time that the node starts, perhaps on another volume.
	Boot     uint64 `cbor:"1,keyasint"`
	Capacity int64  `cbor:"2,keyasint"`
	Free     int64  `cbor:"3,keyasint"`
	Bytes    int64  `cbor:"4,keyasint"`
	Chunks   int64  `cbor:"5,keyasint"`
	// Faults counts the chunks found damaged or absent since the node started, and the disk's returns from failure.
	Faults int64 `cbor:"6,keyasint"`
	// Inodes is zero where there is no limit on the number of files.
	Inodes     int64 `cbor:"7,keyasint,omitempty"`
	FreeInodes int64 `cbor:"8,keyasint,omitempty"`
	// Full says that the last probe could make no file, whatever Free says.
	Full bool `cbor:"9,keyasint,omitempty"`
	// Stamp is the highest that the node has witnessed.
	Stamp int64 `cbor:"10,keyasint,omitempty"`
}

// A Summary describes a whole chunk.
type Summary struct {
	Size int64 `cbor:"1,keyasint"`
	// Checksum is the CRC32C of the payload.
	Checksum uint32 `cbor:"2,keyasint"`
	// Label says whose chunk it is. The node keeps it and does not read it.
	Label []byte `cbor:"3,keyasint,omitempty"`
	// Damaged, in a description, says that a read or the scrub has found a bad block.
	Damaged bool `cbor:"4,keyasint,omitempty"`
}
