package records

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// A PartSize places a part in its object.
type PartSize struct {
	_      struct{} `cbor:",toarray"`
	Number int
	Size   int64
}

// A PartTable is the parts of an object, in order.
type PartTable []PartSize

// Has reports whether the table has a part with the given number.
func (t *PartTable) Has(number int) bool {
	_, found := slices.BinarySearchFunc(*t, number, func(s PartSize, number int) int { return s.Number - number })
	return found
}

var errPartTable = errors.New("the table of parts is malformed")

// UnmarshalCBOR implements cbor.Unmarshaler. Each ranged GET decodes the table, which may have
// 10,000 parts, and by reflection that would cost ten times the rest of the request.
func (t *PartTable) UnmarshalCBOR(data []byte) error {
	const unsigned, array = 0, 4 // CBOR's major types
	valid := true
	next := func(major byte) int64 {
		if len(data) == 0 || data[0]>>5 != major || data[0]&31 > 27 {
			valid = false
			return 0
		}
		value, width := uint64(data[0]&31), 0
		if value >= 24 { // The value follows, in 1, 2, 4 or 8 bytes.
			width = 1 << (value - 24)
			var padded [8]byte
			valid = valid && copy(padded[8-width:], data[1:]) == width
			value = binary.BigEndian.Uint64(padded[:])
		}
		data, valid = data[min(1+width, len(data)):], valid && value <= math.MaxInt64
		return int64(value)
	}
	count := next(array)
	if !valid || count > int64(len(data)) {
		return errPartTable
	}
	*t = make(PartTable, count)
	for i := range *t {
		pair := next(array) == 2
		if (*t)[i] = (PartSize{Number: int(next(unsigned)), Size: next(unsigned)}); !pair || !valid {
			return errPartTable
		}
	}
	return nil
}
