package link

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
)

// crypto/tls copies each byte into a buffer of its own before it encrypts it, and out of one after it decrypts it, and makes a
// system call for each 16 KiB. So two sides that both offer sealedProtocol use TLS 1.3 for the handshake and the greeting, and
// then seal their own segments, in the manner of its records and with secrets from its exporter (RFC 8446, section 7.5):
//
//	length of the plaintext (2), ciphertext, tag (16)
//
// The cipher is AES-128-GCM, which is also TLS's first choice. Each direction has its own secret. The nonce is the segment's number, and the length is authenticated.
const (
	sealedProtocol = "kofn-sealed/1"
	exporterLabel  = "EXPORTER-" + sealedProtocol

	maxSegment      = 16 << 10
	segmentOverhead = 2 + 16
	// segmentsPerKey is within the limit of RFC 8446, section 5.5.
	segmentsPerKey = 1 << 23
	// maxCall is about the most that one system call moves.
	maxCall = 256 << 10
)

// Offer returns a copy of a configuration that suits a link. Nil stays nil.
func Offer(config *tls.Config) *tls.Config {
	if config == nil {
		return nil
	}
	config = config.Clone()
	// A session ticket would arrive unasked, and look like a hang-up to Quiet.
	config.SessionTicketsDisabled, config.DynamicRecordSizingDisabled = true, true
	if config.MinVersion >= tls.VersionTLS13 {
		config.NextProtos = []string{sealedProtocol}
	}
	return config
}

// A direction has the keys of the segments that one side sends.
type direction struct {
	secret   []byte
	segments uint64
	aead     cipher.AEAD
	nonce    [12]byte
}

func newDirection(state *tls.ConnectionState, sender string) (direction, error) {
	secret, err := state.ExportKeyingMaterial(exporterLabel, []byte(sender), sha256.Size)
	return direction{secret: secret}, err
}

// advance sets the key and the nonce for the next segment.
func (d *direction) advance() error {
	if d.segments%segmentsPerKey == 0 {
		key, err := hkdf.Expand(sha256.New, d.secret, "key "+strconv.FormatUint(d.segments/segmentsPerKey, 10), 16)
		if err != nil {
			return err
		}
		block, err := aes.NewCipher(key)
		if err != nil {
			return err
		}
		if d.aead, err = cipher.NewGCM(block); err != nil {
			return err
		}
	}
	binary.BigEndian.PutUint64(d.nonce[4:], d.segments)
	d.segments++
	return nil
}

// A sealer encrypts from where the bytes are into what the socket is given.
type sealer struct {
	direction
	out io.Writer
}

// write begins a segment with each piece, so that a reader who cuts the bytes alike decrypts each piece into its place.
func (s *sealer) write(pieces [][]byte) error {
	size := 0
	for _, piece := range pieces {
		size += len(piece) + (1+len(piece)/maxSegment)*segmentOverhead
	}
	b := buffer.Get(min(size, maxCall+maxSegment))[:0]
	defer buffer.Put(b)
	for _, piece := range pieces {
		for plain := range slices.Chunk(piece, maxSegment) {
			if len(b)+len(plain)+segmentOverhead > cap(b) {
				if _, err := s.out.Write(b); err != nil {
					return err
				}
				b = b[:0]
			}
			if err := s.advance(); err != nil {
				return err
			}
			b = binary.BigEndian.AppendUint16(b, uint16(len(plain)))
			b = s.aead.Seal(b, s.nonce[:], plain, b[len(b)-2:])
		}
	}
	_, err := s.out.Write(b)
	return err
}

var errForged = errors.New("a segment fails its authentication")

// An opener decrypts from what the socket gave into where the bytes are wanted.
type opener struct {
	direction
	in io.Reader
	// expected is how many more bytes are known to be on their way. Only for them is a buffer
	// borrowed, so that a connection which waits for its next call holds none but own.
	expected int
	own      [8 << 10]byte
	borrowed []byte
	// sealed has been read and not decrypted. opened has been decrypted, and did not fit where it was wanted.
	sealed, opened []byte
	failure        error
}

func (o *opener) buffered() bool { return len(o.sealed)+len(o.opened) > 0 }

// Read returns no more than one segment.
func (o *opener) Read(p []byte) (n int, err error) {
	if len(o.opened) == 0 && o.failure == nil {
		n, o.failure = o.open(p)
	}
	if o.failure != nil {
		return 0, o.failure
	}
	if n == 0 {
		n = copy(p, o.opened)
		o.opened = o.opened[n:]
	}
	if o.expected = max(o.expected-n, 0); !o.buffered() {
		buffer.Put(o.borrowed)
		o.borrowed, o.sealed, o.opened = nil, nil, nil
	}
	return n, nil
}

// open decrypts the next segment into p, or if that is too short into opened.
func (o *opener) open(p []byte) (int, error) {
	if err := o.fill(2); err != nil {
		return 0, err
	}
	length := int(binary.BigEndian.Uint16(o.sealed))
	if length == 0 || length > maxSegment {
		return 0, errForged
	}
	if err := errors.Join(o.fill(length+segmentOverhead), o.advance()); err != nil {
		return 0, err
	}
	head, text := o.sealed[:2], o.sealed[2:length+segmentOverhead]
	o.sealed = o.sealed[length+segmentOverhead:]
	into := p[:0]
	if len(p) < length {
		into, o.opened, length = text[:0], text[:length], 0
	}
	if _, err := o.aead.Open(into, o.nonce[:], text, head); err != nil {
		return 0, errForged
	}
	return length, nil
}

// fill reads until that many bytes are sealed.
func (o *opener) fill(need int) error {
	if cap(o.sealed) < need {
		to, old := o.own[:], o.borrowed
		o.borrowed = nil
		if wanted := max(need, min(o.expected+o.expected/256, maxCall)); wanted > len(to) {
			o.borrowed = buffer.Get(wanted)
			to = o.borrowed
		}
		o.sealed = append(to[:0], o.sealed...)
		buffer.Put(old)
	}
	if len(o.sealed) >= need {
		return nil
	}
	n, err := io.ReadAtLeast(o.in, o.sealed[len(o.sealed):cap(o.sealed)], need-len(o.sealed))
	o.sealed = o.sealed[:len(o.sealed)+n]
	return err
}
