// Package engine is what the index needs of a database: ordered keys with values, conditional
// changes of several keys, and leases. The records' logic is written once, above it.
//
// What every engine holds to, and this package's tests check:
//   - A change is atomic, and a read sees each change that was answered before it began.
//   - Keys are any bytes, and sort as bytes.
//   - A key's revision rises with each write, even across a deletion. Revisions of different
//     keys need not be in the order of their commits.
//   - A call is tried once. After any error but ErrNoLease, a change may or may not have been made.
package engine

import (
	"context"
	"errors"
	"time"
)

var (
	// ErrFull means that the database has no room.
	ErrFull = errors.New("the index is full")
	// ErrTooOld means that etcd lacks the streams that listings need.
	ErrTooOld = errors.New("the index needs etcd 3.7 or later, and this one is older")
	// ErrNoLease means that a lease has ended, and nothing was changed.
	ErrNoLease = errors.New("the writer's session has ended")
	// ErrNewerVersion means that something is stored in a form that this binary does not know.
	ErrNewerVersion = errors.New("written by a newer version of kofn")
)

// An Engine is a connection to a database. It is safe for concurrent use.
type Engine interface {
	// Get reads keys at one moment.
	Get(ctx context.Context, keys []string) (Reading, error)
	// Scan reads each key as it is at some moment after the call.
	Scanner
	// Snapshot reads a key, and keeps that moment for scans.
	Snapshot(ctx context.Context, key string) (Snapshot, Entry, error)
	// Finder returns nil if the engine keeps no tags.
	Finder() Finder
	// Await reports whether a key that was read has changed by the end of ctx. It may give up early.
	Await(ctx context.Context, seen Entry, settled int64) bool

	// Apply makes the changes if all conditions hold, and reports whether they did. No two may name the same key.
	Apply(ctx context.Context, conditions []Condition, ops []Op) (bool, error)
	// Settle returns a revision that covers every change made so far, and that no later change will have.
	// Those changes are then as durable as a write that Apply has confirmed. It rises only with a change.
	Settle(ctx context.Context) (int64, error)
	// Grant starts a lease that renews itself, and that ends after ttl without a renewal.
	Grant(ctx context.Context, ttl time.Duration) (Lease, error)

	// Timeline says which line of the database's history this is.
	Timeline(ctx context.Context) (Timeline, error)
	// Inspect returns nil unless the database is one whose settings and room are somebody else's choice.
	Inspect(ctx context.Context) (*Server, error)
	// Full reports whether the database says that it refuses all writes for lack of room.
	Full(ctx context.Context) bool
	Close() error
}

// A Source is an engine that an index can leave while it serves.
type Source interface {
	Engine
	// Watch reports the keys under a prefix that change after a revision, and up to which it has reported all. It goes on until ctx ends.
	Watch(ctx context.Context, prefix string, after int64, changed func(keys []string, upTo int64)) error
	// Leased returns the operations that would put back those keys of a prefix that end with a lease.
	Leased(ctx context.Context, prefix string) ([]Op, error)
}

// A Target is an engine that an index can move to.
type Target interface {
	Engine
	// SkipTo has all later changes get a higher revision than the given one. Nothing may be changed meanwhile, unless they already do.
	SkipTo(ctx context.Context, revision int64) error
	// Admit starts leases that another engine has granted, or gives them their whole time again. Resume renews one from then on.
	Admit(ctx context.Context, leases []int64, ttl time.Duration) error
	Resume(lease int64, ttl time.Duration) Lease
}

// A Timeline is a stretch of a database's history. A failover to a replica that may be behind begins another.
type Timeline struct {
	ID string
	// Synchronous says that a commit is confirmed only once a replica that can take over has it.
	Synchronous bool
}

// A Server is what a database says of itself.
type Server struct {
	// Syncs says that a commit waits for the disk, and Synchronous that it waits for a standby too.
	Syncs, Synchronous bool
	// Bytes is the room that the store's tables take.
	Bytes int64
}

// An Entry is a key as it was read.
type Entry struct {
	Key   string
	Value []byte
	// Revision is that of the key's last write, or 0 if it has no value.
	Revision int64
}

// Exists reports whether the key has a value.
func (e Entry) Exists() bool { return e.Revision != 0 }

// A Reading has an entry for each key that was asked for, in that order.
type Reading struct {
	Entries []Entry
	// Settled is below the revision of any change that this reading does not show.
	Settled int64
}

// A Range is the keys from From up to, and without, End.
type Range struct {
	From, End string
	// Expect is about how many entries will be read, or 0 for all.
	Expect int
	// With a Delimiter, keys that agree up to its first occurrence after
	// their first Offset bytes are a group, and any but its first may be left out.
	Delimiter string
	Offset    int
}

// Prefix returns the range of the keys that begin with a prefix, which has a byte other than 0xff.
func Prefix(prefix string) Range {
	end := []byte(prefix)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return Range{From: prefix, End: string(end)}
}

// A Scanner reads ranges.
type Scanner interface {
	// Scan does no work until the stream is read. The stream lasts as long as ctx.
	Scan(ctx context.Context, r Range) Stream
}

// A Tagger says by which tags a key with some value can be found.
type Tagger func(key string, value []byte) []int16

// A Finder reads the few entries that have a tag, at a cost that does not grow with the others.
type Finder interface {
	// Find visits the entries within some rising ranges that have any of the tags, as they were at one moment, in any order.
	Find(ctx context.Context, tags []int16, ranges []Range, visit func(Entry) error) error
}

// A Stream is the entries of a range, in order.
type Stream interface {
	// Next returns some entries, which may be none, and whether more may follow.
	Next() (entries []Entry, more bool, err error)
	Close()
}

// A Snapshot is the database at one moment. It serves one goroutine, and should be closed soon.
type Snapshot interface {
	Scanner
	Close()
}

// A Lease bounds the life of some keys. They are deleted together when it ends.
type Lease interface {
	ID() int64
	// Done is closed once the lease is no longer renewed, which follows soon after its end.
	Done() <-chan struct{}
	// Abandon stops the renewals.
	Abandon()
	// Revoke ends the lease.
	Revoke(ctx context.Context) error
}
