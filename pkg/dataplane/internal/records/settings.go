package records

import (
	"cmp"
	"context"
	"errors"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
)

// ErrSettingsTooLarge means that a bucket's settings would not fit in one record.
var ErrSettingsTooLarge = errors.New("the bucket's settings would take over 512 KiB")

const maxSettingsBytes = 512 << 10

// Settings are what has been said of a bucket. They are apart from its record, which every request reads.
type Settings struct {
	// These are read from other records, and only Versioning can be changed.
	Bucket     string     `cbor:"-"`
	Versioning Versioning `cbor:"-"`
	Usage      Usage      `cbor:"-"`
	// NoPublic is the store's Config.NoPublic.
	NoPublic bool `cbor:"-"`

	// Of is the bucket's version. A release that knows of no settings leaves them when it deletes the bucket.
	Of Version `cbor:"1,keyasint"`
	// Policy is a bucket policy as its owner wrote it.
	Policy string `cbor:"2,keyasint,omitempty"`
	// PublicList is the canned ACL public-read, which on a bucket lets anyone list it.
	PublicList bool              `cbor:"3,keyasint,omitempty"`
	Block      *PublicBlock      `cbor:"4,keyasint,omitempty"`
	Ownership  string            `cbor:"5,keyasint,omitempty"`
	Tags       map[string]string `cbor:"6,keyasint,omitempty"`
	CORS       []CORSRule        `cbor:"7,keyasint,omitempty"`
	Lifecycle  lifecycle.Rules   `cbor:"8,keyasint,omitzero"`
	// Declared is zero unless the store's owner has declared the bucket.
	Declared Declaration `cbor:"9,keyasint,omitzero"`
}

// A PublicBlock is S3's public access block.
type PublicBlock struct {
	BlockACLs      bool `cbor:"1,keyasint,omitempty"`
	IgnoreACLs     bool `cbor:"2,keyasint,omitempty"`
	BlockPolicy    bool `cbor:"3,keyasint,omitempty"`
	RestrictPolicy bool `cbor:"4,keyasint,omitempty"`
}

// A CORSRule lets pages of some origins make some requests. An origin or a header may have one *.
type CORSRule struct {
	ID      string   `cbor:"1,keyasint,omitempty"`
	Origins []string `cbor:"2,keyasint"`
	Methods []string `cbor:"3,keyasint"`
	Headers []string `cbor:"4,keyasint,omitempty"`
	Expose  []string `cbor:"5,keyasint,omitempty"`
	// MaxAge is in seconds.
	MaxAge *int32 `cbor:"6,keyasint,omitempty"`
}

// Usage is the versions in a bucket, and their bytes with those of its open uploads, before coding.
type Usage struct {
	Objects int64 `cbor:"1,keyasint,omitempty"`
	Bytes   int64 `cbor:"2,keyasint,omitempty"`
}

// Plus returns the sum of two.
func (u Usage) Plus(more Usage) Usage { return Usage{u.Objects + more.Objects, u.Bytes + more.Bytes} }

// Settings returns a bucket's.
func (x *Index) Settings(ctx context.Context, bucket string) (*Settings, error) {
	s, _, _, err := x.readSettings(ctx, bucket)
	return s, err
}

func (x *Index) readSettings(ctx context.Context, bucket string) (s *Settings, b *Bucket, revision int64, err error) {
	r, err := x.read(ctx, x.keys.bucket(bucket), x.keys.settingsOf(bucket), x.keys.usageOf(bucket))
	if err != nil {
		return nil, nil, 0, err
	}
	if b, err = x.parseBucket(r.Entries[0]); err != nil {
		return nil, nil, 0, err
	}
	if r.Entries[1].Exists() {
		if s, err = x.parseSettings(r.Entries[1]); err != nil {
			return nil, nil, 0, err
		}
	}
	if s == nil || s.Of != b.Version {
		s = &Settings{Bucket: bucket, Of: b.Version}
	}
	if usage, err := decode[Usage](r.Entries[2].Value); err == nil && s.Declared.By != "" { // The movers count it again.
		s.Usage = *usage
	}
	s.Versioning = b.Versioning
	return s, b, r.Entries[1].Revision, nil
}

func (x *Index) parseSettings(e engine.Entry) (*Settings, error) {
	s, err := decodeAt[Settings](e)
	if err == nil {
		s.Bucket = e.Key[len(x.keys.settings()):]
	}
	return s, err
}

// EditSettings changes a bucket's settings atomically. edit may be called more than once.
//
// The step that first makes a bucket versioned also puts the configuration in a format that
// earlier releases refuse. A mover of theirs reads it before each sweep, and would take old versions for orphans.
func (x *Index) EditSettings(ctx context.Context, bucket string, edit func(*Settings) error) error {
	for {
		s, b, revision, err := x.readSettings(ctx, bucket)
		if err != nil {
			return err
		}
		before := encode(s)
		if err := edit(s); err != nil {
			return err
		}
		key, value := x.keys.settingsOf(bucket), encode(s)
		switch s.Versioning = cmp.Or(s.Versioning, b.Versioning); {
		case len(value) > maxSettingsBytes:
			return ErrSettingsTooLarge
		case value == before && s.Versioning == b.Versioning:
			return nil
		}
		conditions := []engine.Condition{engine.Unchanged(key, revision), engine.Unchanged(x.keys.bucket(bucket), b.revision)}
		ops := []engine.Op{engine.Put(key, value), engine.Put(x.keys.edited(), "")}
		proof := ops[0]
		if s.Versioning != b.Versioning {
			config, err := x.Config(ctx)
			if err != nil {
				return err
			}
			b.Versioning = s.Versioning
			proof = engine.Put(x.keys.bucket(bucket), encode(b))
			if ops = append(ops, proof); !config.Versioned {
				config.Versioned = true
				conditions, ops = append(conditions, engine.Unchanged(x.keys.config(), config.Revision)), append(ops, engine.Put(x.keys.config(), encode(config)))
			}
		}
		if err := x.change(ctx, conditions, ops, x.holds(ctx, proof.Key, proof.Value)); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// SettingsRevision returns a number that changes with any bucket's settings.
func (x *Index) SettingsRevision(ctx context.Context) (int64, error) {
	e, err := x.get(ctx, x.keys.edited())
	return e.Revision, err
}

// AllSettings visits the stored fields of those that some bucket has, or has had.
func (x *Index) AllSettings(ctx context.Context, visit func(*Settings) error) error {
	return walk(ctx, x.cursor(x.keys.settings()), x.parseSettings, visit)
}

// PutUsage records what the movers have counted in a bucket.
func (x *Index) PutUsage(ctx context.Context, s *Session, bucket string, usage Usage) error {
	return x.announce(ctx, s, engine.Put(x.keys.usageOf(bucket), encode(&usage)))
}
