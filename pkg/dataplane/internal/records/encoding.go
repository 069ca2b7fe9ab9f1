package records

import (
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A record's first byte is its format. The rest is CBOR with numbered fields, and a field's number is never given another meaning.
const (
	plainFormat = 1
	// versionedFormat is the same encoding. It is for the records that a release which keeps no versions must not act on.
	versionedFormat = 2
)

// Go strings become CBOR byte strings, since a header's value need not be UTF-8.
// These options are constant and valid.
var (
	encoder, _ = cbor.EncOptions{String: cbor.StringToByteString, Time: cbor.TimeRFC3339Nano, Sort: cbor.SortCanonical}.EncMode()
	decoder, _ = cbor.DecOptions{ByteStringToString: cbor.ByteStringToStringAllowed, FieldNameByteString: cbor.FieldNameByteStringAllowed, ByteStringToTime: cbor.ByteStringToTimeAllowed}.DecMode()
)

type record interface {
	Bucket | Object | Upload | Part | Garbage | Config | Report | Assignment | Progress | Label | pin | stamp |
		nullPointer | Settings | Usage | AccessKey | ReadBatch | Heat
}

// A versionedRecord may be one that only a versioned store has.
type versionedRecord interface{ versioned() bool }

func (c *Config) versioned() bool { return c.Versioned }
func (b *Bucket) versioned() bool { return b.Versioning != Unversioned }
func (o *Object) versioned() bool { return o.Named || o.Archived() || o.Order != Version{} }

func encode[R record](r *R) string {
	body, err := encoder.Marshal(r)
	if err != nil {
		panic(fmt.Sprintf("index: a %T cannot be encoded: %v", r, err)) // Only a field of a new, unsupported type can cause this.
	}
	if r, ok := any(r).(versionedRecord); ok && r.versioned() {
		return string(rune(versionedFormat)) + string(body)
	}
	return string(rune(plainFormat)) + string(body)
}

func decode[R record](value []byte) (*R, error) {
	if len(value) == 0 || value[0] == 0 {
		return nil, errors.New("not a kofn record")
	}
	if value[0] > versionedFormat {
		return nil, fmt.Errorf("record format %d, where this binary reads %d: %w", value[0], versionedFormat, ErrNewerVersion)
	}
	r := new(R)
	if err := decoder.Unmarshal(value[1:], r); err != nil {
		return nil, fmt.Errorf("damaged record: %w", err)
	}
	return r, nil
}

// decodeAt names the key in its error.
func decodeAt[R record](e engine.Entry) (*R, error) {
	r, err := decode[R](e.Value)
	if err != nil {
		return nil, fmt.Errorf("index key %q: %w", e.Key, err)
	}
	return r, nil
}
