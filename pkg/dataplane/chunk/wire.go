package chunk

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk/internal/link"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A call is a request and a reply, each a frame whose head is CBOR. A write has
// further requests, each with more of the payload, until one has Sent.
type method uint8

// These numbers, and those of errorKinds, are on the wire.
const (
	methodRead method = iota + 1
	methodWrite
	methodDescribe
	methodVerify
	methodDelete
	methodList
	methodStats
	methodProbe
	methodIdentify
)

// A request has the fields that its method needs.
type request struct {
	Method method   `cbor:"1,keyasint,omitempty"`
	To     Identity `cbor:"2,keyasint,omitzero"`
	// Span is the chunk, and for a read the part of it.
	Span  Span            `cbor:"3,keyasint,omitzero"`
	Level scheduler.Level `cbor:"4,keyasint,omitempty"`
	Sent  *Summary        `cbor:"5,keyasint,omitempty"`
	IDs   []ID            `cbor:"6,keyasint,omitempty"`
	// From and Until are the shelves to list, Until excluded.
	From  int `cbor:"7,keyasint,omitempty"`
	Until int `cbor:"8,keyasint,omitempty"`
	// Framed lets a read be answered with whole blocks and their checksums, which the node need not check.
	Framed bool `cbor:"9,keyasint,omitempty"`
	// Stamp may come with a request for stats. An older node ignores it.
	Stamp int64 `cbor:"10,keyasint,omitempty"`
}

type reply struct {
	// Error is empty on success. Kind is its place in errorKinds.
	Error   []byte  `cbor:"1,keyasint,omitempty"`
	Kind    int     `cbor:"2,keyasint,omitempty"`
	Summary Summary `cbor:"3,keyasint,omitzero"`
	Stats   Stats   `cbor:"4,keyasint,omitzero"`
	Entries []Entry `cbor:"5,keyasint,omitempty"`
	// Next is the shelf at which a list stopped.
	Next int `cbor:"6,keyasint,omitempty"`

	Identity Identity `cbor:"7,keyasint,omitzero"`
	// OnDisk is how long a read waited for the disk and used it. It is zero for one from the page cache.
	OnDisk time.Duration `cbor:"8,keyasint,omitempty"`
	// Checksum is the CRC32C of a read's payload, unless that is Framed. An older node frames none, and under TLS gives no checksum.
	Checksum *uint32 `cbor:"9,keyasint,omitempty"`
	Framed   bool    `cbor:"10,keyasint,omitempty"`
}

var headDecoder, _ = cbor.DecOptions{MaxArrayElements: link.MaxLength}.DecMode() // These options are valid.

func send[H request | reply](conn *link.Conn, head *H, payload ...[]byte) error {
	encoded, err := cbor.Marshal(head)
	if err != nil {
		return err
	}
	return conn.Send(encoded, payload...)
}

// receive also returns the length of the payload that follows.
func receive[H request | reply](conn *link.Conn) (head H, payload int, err error) {
	encoded, payload, err := conn.Receive()
	if err == nil {
		err = headDecoder.Unmarshal(encoded, &head)
	}
	return head, payload, err
}

var errorKinds = []error{1: context.Canceled, ErrNotFound, ErrDamaged, ErrFull, ErrForeign, ErrNewerVersion, ErrDiskFailed}

func failure(err error) *reply {
	if isFull(err) && !errors.Is(err, ErrFull) {
		err = fmt.Errorf("%w: %w", ErrFull, err)
	}
	kind := slices.IndexFunc(errorKinds, func(kind error) bool { return errors.Is(err, kind) })
	return &reply{Error: []byte(err.Error()), Kind: max(kind, 0)}
}

// A remoteError has the node's words and the kind of its error.
type remoteError struct {
	node int
	text string
	kind error
}

func (e *remoteError) Error() string { return fmt.Sprintf("chunk node %d: %s", e.node, e.text) }
func (e *remoteError) Unwrap() error { return e.kind }

func (r *reply) err(node int) error {
	if len(r.Error) == 0 {
		return nil
	}
	err := &remoteError{node: node, text: string(r.Error)}
	if r.Kind > 0 && r.Kind < len(errorKinds) {
		err.kind = errorKinds[r.Kind]
	}
	return err
}
