package records

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"time"
)

// A Version names one write of an object, or one upload. It stays the same when
// the data is moved. Versions sort by the time at which they were made.
type Version [16]byte

// NewVersion returns a version that has never been used.
func NewVersion() Version {
	var v Version
	binary.BigEndian.PutUint64(v[:], uint64(time.Now().UnixMicro())<<8)
	rand.Read(v[7:])
	return v
}

// ParseVersion undoes String.
func ParseVersion(text string) (v Version, ok bool) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(v) {
		return v, false
	}
	return Version(raw), true
}

// String returns the version in hexadecimal.
func (v Version) String() string { return hex.EncodeToString(v[:]) }

// A Timestamp is milliseconds since 1970, which is as fine as S3 shows.
type Timestamp int64

// Now returns the present time.
func Now() Timestamp { return Timestamp(time.Now().UnixMilli()) }

// Time returns the timestamp in UTC.
func (t Timestamp) Time() time.Time { return time.UnixMilli(int64(t)).UTC() }

// Attributes are what a client says about an object. The store keeps them and does not read them.
type Attributes struct {
	Headers map[string]string `cbor:"1,keyasint,omitempty"`
	Tags    map[string]string `cbor:"2,keyasint,omitempty"`
	// Public is the canned ACL public-read. No label has it, or a rebuild could undo its removal.
	Public bool `cbor:"3,keyasint,omitempty"`
}

// A Checksum is the one that a client chose. The store keeps it and does not read it.
type Checksum struct {
	Algorithm string `cbor:"1,keyasint,omitempty"`
	Type      string `cbor:"2,keyasint,omitempty"`
	Value     []byte `cbor:"3,keyasint,omitempty"`
}

// A Bucket is a namespace of objects.
type Bucket struct {
	Name    string    `cbor:"-"`
	Created Timestamp `cbor:"1,keyasint"`
	// Version tells a bucket from an earlier one of the same name.
	Version    Version    `cbor:"2,keyasint"`
	Versioning Versioning `cbor:"3,keyasint,omitempty"`

	revision int64
}

// An Object is a version of a key.
type Object struct {
	Bucket, Key string `cbor:"-"`

	Version    Version    `cbor:"1,keyasint"`
	Class      string     `cbor:"2,keyasint"`
	Size       int64      `cbor:"3,keyasint"`
	Modified   Timestamp  `cbor:"4,keyasint"`
	Attributes Attributes `cbor:"5,keyasint,omitzero"`
	Checksum   Checksum   `cbor:"6,keyasint,omitzero"`
	// Extent holds the bytes of an object that was written in one piece.
	Extent Extent `cbor:"7,keyasint,omitzero"`
	// Parts and PartsETag are set instead for one that was uploaded in parts.
	// Each part has its own record, so that moving one is a small transaction.
	Parts     PartTable `cbor:"8,keyasint,omitempty"`
	PartsETag string    `cbor:"9,keyasint,omitempty"`

	// Named is false for the key's null version. Order stands in for Version among the
	// key's versions, and in the ID, if that would sort before one that was committed earlier.
	Named bool    `cbor:"10,keyasint,omitempty"`
	Order Version `cbor:"11,keyasint,omitzero"`
	// Marker says that it is a delete marker, which has no data.
	Marker bool  `cbor:"12,keyasint,omitempty"`
	Place  place `cbor:"13,keyasint,omitempty"`
	// Superseded is no later than when it became noncurrent.
	Superseded Timestamp `cbor:"14,keyasint,omitempty"`
	// Rebuilt is when the record was made from labels, which know of no later change to its date or its tags.
	// Lifecycle rules count its age from then, and match no tag of it while StaleTags is set.
	Rebuilt   Timestamp `cbor:"15,keyasint,omitempty"`
	StaleTags bool      `cbor:"16,keyasint,omitempty"`

	// Revision is that of the record's last change.
	Revision int64 `cbor:"-"`
	// Latest is set by ListVersions on the newest version of each key.
	Latest bool `cbor:"-"`
	// Recovered has a version that is added keep its name and its order, even if newer ones exist.
	Recovered bool `cbor:"-"`

	readAt string
}

// abridge leaves what a listing shows.
func (o *Object) abridge() {
	o.Attributes, o.Extent.Slots = Attributes{}, nil
	o.Parts = slices.Clone(o.Parts[:min(len(o.Parts), 1)]) // One says which ETag it has.
}

// ETag returns the entity tag, without quotes.
func (o *Object) ETag() string {
	if len(o.Parts) > 0 {
		return o.PartsETag
	}
	return hex.EncodeToString(o.Extent.MD5[:])
}

// An Upload is a multipart upload in progress.
type Upload struct {
	Bucket, Key string `cbor:"-"`

	Version    Version    `cbor:"1,keyasint"`
	Class      string     `cbor:"2,keyasint"`
	Created    Timestamp  `cbor:"3,keyasint"`
	Attributes Attributes `cbor:"4,keyasint,omitzero"`
	Checksum   Checksum   `cbor:"5,keyasint,omitzero"`
	// Rebuilt says that it was made from labels, and so may be all that is left of an object. No lifecycle rule aborts it.
	Rebuilt bool `cbor:"6,keyasint,omitempty"`

	// Revision is that at which it was created.
	Revision int64 `cbor:"-"`
	// Versioning is its bucket's, if it was read by name.
	Versioning Versioning `cbor:"-"`
}

// A Part belongs to the upload, and later the object, of the same version.
type Part struct {
	Version  Version   `cbor:"1,keyasint"`
	Number   int       `cbor:"2,keyasint"`
	Bucket   string    `cbor:"3,keyasint"`
	Key      string    `cbor:"4,keyasint"`
	Class    string    `cbor:"5,keyasint"`
	Modified Timestamp `cbor:"6,keyasint"`
	Checksum Checksum  `cbor:"7,keyasint,omitzero"`
	Extent   Extent    `cbor:"8,keyasint"`
	// Named is as in its label.
	Named bool `cbor:"9,keyasint,omitempty"`

	revision int64
}
