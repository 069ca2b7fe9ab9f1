package extent

import (
	"crypto/rand"
	"errors"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/test/expect"
)

func TestAFlawInAnyParityShardIsFound(t *testing.T) {
	for _, code := range []codec.Code{{N: 6, K: 4}, {N: 7, K: 2}, {N: 3, K: 3}} {
		s := &stripe{code: code, size: 1001}
		s.allocate(nil)
		rand.Read(s.bytes)
		expect.NoError(t, s.encode())
		expect.NoError(t, s.checkParity())
		for i := code.K; i < code.N; i++ {
			s.shard(i)[7] ^= 1
			if err := s.checkParity(); !errors.Is(err, errWrongParity) {
				t.Errorf("with shard %d of %v flawed: %v", i, code, err)
			}
			s.shard(i)[7] ^= 1
		}
	}
}
