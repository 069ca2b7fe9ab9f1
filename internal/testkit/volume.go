package testkit

import (
	"bytes"
	endian "encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Chunk is the bytes that a volume keeps for one.
type Chunk struct {
	File           string
	Offset, Length int64
}

// Chunks reads the volumes that match a pattern, which may be in use. It shares no code with the node, and checks nothing.
func Chunks(volumes string) (chunks []Chunk) {
	names, _ := filepath.Glob(filepath.Join(volumes, "chunks", "*", "*")) // The pattern is valid.
	for _, name := range names {
		if info, err := os.Stat(name); err != nil { // It has just been deleted.
			continue
		} else if pack, ok := strings.CutSuffix(name, ".pack"); ok {
			chunks = append(chunks, packed(pack)...)
		} else if filepath.Ext(name) == "" {
			chunks = append(chunks, Chunk{name, 0, info.Size()})
		}
	}
	return chunks
}

func packed(name string) (chunks []Chunk) {
	const head, entry = 32, 28
	data, _ := os.ReadFile(name + ".pack") // One that is gone has none.
	table, _ := os.ReadFile(name + ".table")
	// A sealed table starts with the zero key, and leaves out the records that were gone by then.
	sealed, live := bytes.HasPrefix(table, make([]byte, 16)), map[int]bool{}
	for e := range slices.Chunk(table[:len(table)/entry*entry], entry) {
		live[int(endian.BigEndian.Uint32(e[16:]))] = endian.BigEndian.Uint32(e[20:]) > 0
	}
	for at := 0; ; {
		skip := bytes.Index(data[at:], []byte("KREC"))
		if at += skip; skip < 0 || at+head > len(data) {
			return chunks
		}
		length := min(head+int(endian.BigEndian.Uint32(data[at+20:])), len(data)-at)
		if kept, listed := live[at]; kept || !listed && !sealed {
			chunks = append(chunks, Chunk{name + ".pack", int64(at), int64(length)})
		}
		at += length
	}
}
