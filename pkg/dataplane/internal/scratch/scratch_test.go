package scratch

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/kofn-io/kofn/test/expect"
)

func record(i int) []byte { return fmt.Appendf(nil, "%*d", i%2000, i) }

func fill(t *testing.T, bins, count int) *Spool {
	s := NewSpool(bins)
	t.Cleanup(s.Close)
	for i := range count {
		expect.NoError(t, s.Add(i%bins, record(i)))
	}
	return s
}

func TestASpoolKeepsOrderBeyondItsMemoryAndLeavesNoFile(t *testing.T) {
	const bins, count = 7, 30_000
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	s := fill(t, bins, count)
	if names := expect.Value(os.ReadDir(dir)); s.file == nil || len(names) > 0 {
		t.Errorf("the spool has the file %v, and the directory %v", s.file, names)
	}
	for number := range bins {
		next := number
		expect.NoError(t, s.Drain(number, func(got []byte) error {
			if string(got) != string(record(next)) {
				t.Fatalf("record %d is %q", next, got)
			}
			next += bins
			return nil
		}))
		if next < count {
			t.Errorf("bin %d ends before record %d", number, next)
		}
	}
}

func TestASpoolFindsRot(t *testing.T) {
	s := fill(t, 1, 10_000)
	expect.Value(s.file.WriteAt([]byte("rot"), 100))
	if _, err := s.Take(0); err == nil || !strings.Contains(err.Error(), "does not read back") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyALargeSpoolNeedsADirectory(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir()+"/absent")
	s := fill(t, 256, 1000)
	expect.NoError(t, s.Add(0, make([]byte, spoolMemory/4))) // One bin may have more than its share.
	if err := s.Add(0, make([]byte, spoolMemory)); err == nil || !strings.Contains(err.Error(), "$TMPDIR") {
		t.Errorf("got %v", err)
	}
}

func TestAQueueReusesItsFile(t *testing.T) {
	var q Queue
	defer q.Close()
	for range 3 {
		expect.NoError(t, q.Push([]byte("first "), []byte("in, ")))
		expect.NoError(t, q.Push([]byte("first out")))
		if got := expect.Value(io.ReadAll(&q)); string(got) != "first in, first out" || expect.Value(q.file.Stat()).Size() != int64(len(got)) {
			t.Errorf("got %q", got)
		}
	}
}

func TestAQueueGivesNoByteThatHasRotted(t *testing.T) {
	var q Queue
	defer q.Close()
	data := make([]byte, 3*queueBlock+5)
	rand.Read(data)
	expect.NoError(t, q.Push(data[:7], nil, data[7:]))
	expect.NoError(t, iotest.TestReader(&q, data))

	expect.NoError(t, q.Push(data))
	expect.Value(q.file.WriteAt([]byte{^data[queueBlock]}, queueBlock))
	if got, err := io.ReadAll(&q); err == nil || !bytes.Equal(got, data[:queueBlock]) {
		t.Errorf("got %d bytes, and the error %v", len(got), err)
	}
}

func TestGroupsGatherEachKeyWhateverItsBinHolds(t *testing.T) {
	const keys, each, crowded = 3000, 3, 10_000 // Key 0 alone has more than is sorted at once.
	g := NewGroups()
	defer g.Close()
	for i := range keys * each {
		expect.NoError(t, g.Add(fmt.Append(nil, i%keys), record(i)))
	}
	for i := range crowded {
		expect.NoError(t, g.Add([]byte("0"), record((each+i)*keys+1999)))
	}
	seen := map[string]bool{}
	expect.NoError(t, g.Drain(func(key string, values [][]byte) error {
		number, want := expect.Value(strconv.Atoi(key)), each
		if number == 0 {
			want += crowded
		}
		if seen[key] || len(values) != want {
			t.Fatalf("key %s has %d values, and came before: %v", key, len(values), seen[key])
		}
		for i, value := range values[:each] {
			if !bytes.Equal(value, record(number+i*keys)) {
				t.Fatalf("value %d of key %s is %q", i, key, value)
			}
		}
		seen[key] = true
		return nil
	}))
	if len(seen) != keys {
		t.Errorf("%d keys came back", len(seen))
	}
}
