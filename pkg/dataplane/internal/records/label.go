package records

// A Label is written into each chunk: enough to make its record again if the index is lost.
type Label struct {
	Bucket  string  `cbor:"1,keyasint"`
	Key     string  `cbor:"2,keyasint"`
	Version Version `cbor:"3,keyasint"`
	// Part is 0 for an object written in one piece.
	Part       int        `cbor:"4,keyasint,omitempty"`
	Class      string     `cbor:"5,keyasint"`
	Modified   Timestamp  `cbor:"6,keyasint"`
	Attributes Attributes `cbor:"7,keyasint,omitzero"`
	Checksum   Checksum   `cbor:"8,keyasint,omitzero"`
	// Extent has no slots.
	Extent Extent `cbor:"9,keyasint"`
	// Named and Order are the object's, as far as they were known before its commit.
	Named bool    `cbor:"10,keyasint,omitempty"`
	Order Version `cbor:"11,keyasint,omitzero"`
}

// Marshal returns the label as it is stored.
func (l Label) Marshal() []byte {
	l.Extent.Slots, l.Attributes.Public = nil, false
	return []byte(encode(&l))
}

// ParseLabel undoes Marshal.
func ParseLabel(stored []byte) (*Label, error) { return decode[Label](stored) }

// Object returns the record of an object written in one piece.
func (l Label) Object() *Object {
	return &Object{
		Bucket: l.Bucket, Key: l.Key, Version: l.Version, Class: l.Class, Size: l.Extent.Size,
		Modified: l.Modified, Attributes: l.Attributes, Checksum: l.Checksum, Extent: l.Extent, Named: l.Named, Order: l.Order,
	}
}

// PartRecord returns the record of a part.
func (l Label) PartRecord() *Part {
	return &Part{Version: l.Version, Number: l.Part, Bucket: l.Bucket, Key: l.Key, Class: l.Class, Modified: l.Modified, Checksum: l.Checksum, Extent: l.Extent, Named: l.Named}
}
