package records

import (
	"encoding/binary"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// A partOwner is an object with its table of parts, or an upload, which owns every part of its version.
type partOwner struct {
	version Version
	parts   PartTable
}

// A partJoin tells the parts that have an owner from those that wait to be collected, in bounded memory.
// Each value of a version's group is a kind, and then what that kind has.
type partJoin struct{ *scratch.Groups }

const (
	ownerKind = iota // The parts' numbers, or none for all.
	partKind         // Its number, and its record.
)

func (j partJoin) addOwner(o *partOwner) error {
	value := []byte{ownerKind}
	for _, part := range o.parts {
		value = binary.BigEndian.AppendUint32(value, uint32(part.Number))
	}
	return j.Add(o.version[:], value)
}

func (j partJoin) addPart(stored []byte) error {
	p, err := decode[Part](stored)
	if err != nil {
		return err
	}
	return j.Add(p.Version[:], append(binary.BigEndian.AppendUint32([]byte{partKind}, uint32(p.Number)), stored...))
}

// owned visits the key and record of each part whose owner was added before it.
func (j partJoin) owned(visit func(key string, stored []byte) error) error {
	return j.Drain(func(version string, values [][]byte) error {
		all, listed := false, map[uint32]bool{}
		for _, value := range values {
			if value[0] == ownerKind {
				all = all || len(value) == 1
				for number := range slices.Chunk(value[1:], 4) {
					listed[binary.BigEndian.Uint32(number)] = true
				}
			} else if number := binary.BigEndian.Uint32(value[1:]); all || listed[number] {
				if err := visit(bare.part(Version([]byte(version)), int(number)), value[5:]); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
