package extent

import (
	"bytes"
	"errors"
	"sync/atomic"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
)

// A stripe is its shards end to end. With k = 1 they are all the same bytes, held once.
type stripe struct {
	code codec.Code
	*memory
	size        int
	first, last bool
}

func bufferSize(code codec.Code, size int64) int64 {
	if code.K == 1 {
		return size
	}
	return int64(code.N) * code.ShardSize(size)
}

// memory is freed by the last of its users, since a shard may still be on its way when its stripe is parked or given up.
type memory struct {
	bytes []byte
	hold  *buffer.Hold
	users atomic.Int32
}

func (s *stripe) allocate(hold *buffer.Hold) {
	s.memory = &memory{bytes: buffer.Get(int(bufferSize(s.code, int64(s.size)))), hold: hold}
	s.users.Store(1)
}

func (m *memory) release() {
	if m.users.Add(-1) == 0 {
		buffer.Put(m.bytes)
		m.hold.Release()
	}
}

func (s *stripe) free() {
	if s.memory != nil {
		s.release()
		s.memory = nil
	}
}

func (s *stripe) shard(i int) []byte {
	if s.code.K == 1 {
		return s.bytes[:s.size]
	}
	size := int(s.code.ShardSize(int64(s.size)))
	return s.bytes[i*size:][:size]
}

func (s *stripe) encode() error {
	if s.code.K == 1 {
		return nil
	}
	shards := make([][]byte, s.code.N)
	for i := range shards {
		shards[i] = s.shard(i)
	}
	clear(s.bytes[s.size : s.code.K*len(shards[0])])
	return s.code.Encode(shards)
}

var errWrongParity = errors.New("the new parity does not decode to the data")

// checkParity decodes data from each parity shard, up to k at a time. The MD5 covers only what went into the encoder.
func (s *stripe) checkParity() error {
	n, k, size := s.code.N, s.code.K, len(s.shard(0))
	if k == 1 {
		return nil
	}
	decoded := buffer.Get(min(k, n-k) * size)
	defer buffer.Put(decoded)
	for first := k; first < n; first += k {
		shards, count := make([][]byte, n), min(k, n-first)
		for i := range k {
			if shards[i] = s.shard(i); i < count {
				shards[i], shards[first+i] = decoded[i*size:][:0:size], s.shard(first+i)
			}
		}
		if err := s.code.Decode(shards, 0, count-1); err != nil {
			return err
		}
		if !bytes.Equal(decoded[:count*size], s.bytes[:count*size]) {
			return errWrongParity
		}
	}
	return nil
}
