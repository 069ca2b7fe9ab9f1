package plan

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

func TestALogShowsWhatCanGoCold(t *testing.T) {
	const objects, reads, size = 2000, 100_000, 1 << 20
	logOf := func(pick func(i int) int) string {
		text := new(strings.Builder)
		text.WriteString("time_s,operation,key,bytes\n")
		for i := range reads {
			fmt.Fprintf(text, "%.2f,GET,k%d,%d\n", float64(i)/100, pick(i), size)
		}
		path := filepath.Join(t.TempDir(), "log.csv")
		expect.NoError(t, os.WriteFile(path, []byte(text.String()), 0o600))
		return path
	}
	random := rand.New(rand.NewPCG(1, 2))
	skewed := logOf(func(int) int { return int(math.Pow(objects, random.Float64())) })
	splits := expect.Value(traceSplits(t.Context(), skewed, 250*time.Second, 0))
	if len(splits) == 0 || splits[len(splits)-1].Bytes < 70 {
		t.Fatalf("Zipf's law gives %v", splits)
	}
	if more := expect.Value(traceSplits(t.Context(), skewed, 250*time.Second, 10*objects*size)); more[0].Bytes < 90 {
		t.Errorf("with nine tenths of the bytes never read, got %v", more)
	}
	if none := expect.Value(traceSplits(t.Context(), logOf(func(i int) int { return i }), 250*time.Second, 0)); none != nil {
		t.Errorf("a scan gives %v", none)
	}
}
