package trace

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/test/expect"
)

func summarizeText(t *testing.T, text string) (Workload, error) {
	path := filepath.Join(t.TempDir(), "log")
	expect.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Summarize(t.Context(), path)
}

func TestRateAndBurstinessSurviveACoarseClock(t *testing.T) {
	const count = 20_000
	random := rand.New(rand.NewPCG(1, 2))
	even := func() float64 { return 1 }
	// Gaps of 0, or with probability p exponential with mean 1/p, have a squared coefficient of variation of 2/p − 1.
	bursts := func() float64 {
		if random.Float64() < 0.25 {
			return 4 * random.ExpFloat64()
		}
		return 0
	}
	for name, c := range map[string]struct {
		gap                    func() float64
		rate, tick, burstiness float64
	}{
		"random":                   {random.ExpFloat64, 20, 1e-6, 1},
		"random, in seconds":       {random.ExpFloat64, 20, 1, 1},
		"random, in milliseconds":  {random.ExpFloat64, 5000, 1e-3, 1},
		"random and rare":          {random.ExpFloat64, 0.2, 1, 1},
		"bursts":                   {bursts, 20, 1e-6, 7},
		"bursts, in seconds":       {bursts, 20, 1, 7},
		"even":                     {even, 16, 1e-6, evenPace},
		"even, in seconds":         {even, 16, 1, evenPace},
		"too few seconds to go by": {random.ExpFloat64, 2500, 1, 0},
	} {
		var log strings.Builder
		log.WriteString(tableHead)
		now := 0.0
		for range count {
			fmt.Fprintf(&log, "%.6f,GET,a,1\n", math.Floor(now/c.tick)*c.tick)
			now += c.gap() / c.rate
		}
		w, err := summarizeText(t, log.String())
		if err != nil || w.Reads != count || math.Abs(w.Seconds-now) > 0.01*now+c.tick || w.ReadRate != count/w.Seconds ||
			math.Abs(w.Burstiness-c.burstiness) > 0.2*c.burstiness {
			t.Errorf("%s for %g seconds: got %+v, %v", name, now, w, err)
		}
	}
}

func TestSizesAreBandsAtTheirMeans(t *testing.T) {
	var log strings.Builder
	log.WriteString("time_s,op,key,size,offset,object_size\n")
	for i, row := range slices.Repeat([]string{"GET,a,1100,,", "GET,b,1300,0,1300", "GET,c,100,900,", "GET,d,120,0,3000", "PUT,e,7,,", "HEAD,e,,,"}, 3) {
		fmt.Fprintf(&log, "%d,%s\n", i, row)
	}
	w, err := summarizeText(t, log.String())
	if err != nil || w.Reads != 12 || w.Writes != 3 || w.Skipped != 3 || w.WriteRate != 3/w.Seconds ||
		!slices.Equal(w.ReadSizes, []simulator.Size{{Bytes: 1200, Weight: 0.5}, {Bytes: 110, Of: 2000, Weight: 0.5}}) ||
		!slices.Equal(w.WriteSizes, []simulator.Size{{Bytes: 7, Weight: 1}}) {
		t.Errorf("got %+v, %v", w, err)
	}
}

func TestManySizesAreCondensedAndKeepTheirMean(t *testing.T) {
	var h histogram
	for power := range 32 {
		h.add(1<<power, 1<<power)
		h.add(1<<power, 1<<40)
	}
	sizes, mean := h.sizes(), 0.0
	for _, s := range sizes {
		mean += s.Weight * float64(s.Bytes)
	}
	if len(sizes) != maxSizes || math.Abs(mean-float64(1<<32-1)/32) > 1 {
		t.Errorf("a mean of %f from %+v", mean, sizes)
	}
}

func TestALogThatGivesNoRateIsRefused(t *testing.T) {
	for want, rows := range map[string]string{
		"no successful reads of objects, only 1 write and 1 other record": "0,PUT,a,1\n5,HEAD,a,1\n",
		"too short to give a rate: it has 2 reads in 5s":                  "0,GET,a,1\n5,GET,a,1\n",
		"too short to give a rate: it has 50 reads in 0s":                 strings.Repeat("7,GET,a,1\n", 50),
	} {
		if _, err := summarizeText(t, tableHead+rows); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
