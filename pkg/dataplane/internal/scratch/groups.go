package scratch

import (
	"crypto/sha256"
	"encoding/binary"
)

const (
	groupBins = 256
	// groupMemory is the most that Groups sorts in memory, unless that is one key's.
	groupMemory = 4 << 20
	// deepest ends the splitting of a bin that is large because one key is.
	deepest = 4
)

// Groups gathers any number of values by key. Add is safe for concurrent use.
type Groups struct {
	spool *Spool
	// depth is the byte of a key's hash that picks its bin.
	depth int
}

// NewGroups returns empty groups. The caller closes them.
func NewGroups() *Groups { return &Groups{spool: NewSpool(groupBins)} }

// Add copies a value into its key's group.
func (g *Groups) Add(key, value []byte) error {
	record := binary.AppendUvarint(make([]byte, 0, binary.MaxVarintLen32+len(key)+len(value)), uint64(len(key)))
	return g.add(append(append(record, key...), value...))
}

func (g *Groups) add(record []byte) error {
	key, _ := cutKey(record)
	return g.spool.Add(int(sha256.Sum256(key)[g.depth]), record)
}

func cutKey(record []byte) (key, value []byte) {
	length, used := binary.Uvarint(record)
	return record[used:][:length], record[used:][length:]
}

// Drain visits each key once, in no useful order, with its values in the order that they came. visit may keep them.
func (g *Groups) Drain(visit func(key string, values [][]byte) error) error {
	for bin := range groupBins {
		drain := g.drainSmall
		if g.spool.bytes(bin) > groupMemory && g.depth < deepest {
			drain = g.drainLarge
		}
		if err := drain(bin, visit); err != nil {
			return err
		}
	}
	return nil
}

func (g *Groups) drainLarge(bin int, visit func(string, [][]byte) error) error {
	finer := &Groups{spool: NewSpool(groupBins), depth: g.depth + 1}
	defer finer.Close()
	if err := g.spool.Drain(bin, finer.add); err != nil {
		return err
	}
	return finer.Drain(visit)
}

func (g *Groups) drainSmall(bin int, visit func(string, [][]byte) error) error {
	var keys []string
	values := map[string][][]byte{}
	if err := g.spool.Drain(bin, func(record []byte) error {
		key, value := cutKey(record)
		if values[string(key)] == nil {
			keys = append(keys, string(key))
		}
		values[string(key)] = append(values[string(key)], value)
		return nil
	}); err != nil {
		return err
	}
	for _, key := range keys {
		if err := visit(key, values[key]); err != nil {
			return err
		}
	}
	return nil
}

// Close gives the space back.
func (g *Groups) Close() { g.spool.Close() }
