package dev

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// A store is a kofn dev, with what these tests do to it.
type store struct {
	*testkit.Dev
	t testing.TB
}

func newStore(t testing.TB, yaml string) *store { return &store{testkit.NewDev(t, yaml), t} }

// chunkFiles returns the number and the size of the chunks under the nodes that match a pattern.
func (s *store) chunkFiles(nodes string) (count int, bytes int64) {
	names, err := filepath.Glob(filepath.Join(s.Dir, nodes, "chunks", "*", "*"))
	expect.NoError(s.t, err)
	for _, name := range names {
		if info, err := os.Stat(name); !errors.Is(err, fs.ErrNotExist) {
			expect.NoError(s.t, err)
			count, bytes = count+1, bytes+info.Size()
		}
	}
	return count, bytes
}
