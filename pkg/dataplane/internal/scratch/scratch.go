// Package scratch keeps in temporary files what would otherwise hold too much memory for too long.
//
// The files are in $TMPDIR, and have no name, so nothing is left behind however the process ends.
// All that is read from them is checked, since it goes on to clients, to chunks or to the sweep.
package scratch

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
)

func newFile() (*os.File, error) {
	file, err := os.CreateTemp("", "kofn-scratch-")
	if err != nil {
		return nil, explain(err)
	}
	if err := os.Remove(file.Name()); err != nil {
		_ = file.Close() // It is empty.
		return nil, explain(err)
	}
	return file, nil
}

// explain keeps the cause as text, so that a full $TMPDIR is not taken for a full store.
func explain(err error) error {
	return fmt.Errorf("a scratch file in $TMPDIR cannot be used: %s", err.Error())
}

// A block is a run of bytes in a file.
type block struct {
	offset   int64
	length   int
	checksum uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func newBlock(offset int64, data []byte) block {
	return block{offset, len(data), crc32.Checksum(data, castagnoli)}
}

// read fills the start of into.
func (b block) read(file *os.File, into []byte) error {
	if _, err := file.ReadAt(into[:b.length], b.offset); err != nil {
		return explain(err)
	}
	if crc32.Checksum(into[:b.length], castagnoli) != b.checksum {
		return explain(errors.New("it does not read back as it was written"))
	}
	return nil
}
