package simulate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// Class is one stream of requests. Only K and Lambda are required.
type Class struct {
	K      int
	Lambda float64
	// N is the code's length, if it is less than the group's size.
	N int
	// Fanout is the number of disks asked, if it is less than N.
	Fanout int
	// Size is the objects' size, l. Zero means one unit, which for energy is a kilobit.
	Size float64
	// Want is the number of data chunks wanted, if not all, and Read names the way to get them.
	Want int
	Read string
}

var readMethods = map[string]latencymodel.ReadMethod{
	"first-decodable": latencymodel.FirstDecodable,
	"compound":        latencymodel.Compound,
	"k-access":        latencymodel.KAccess,
	"ck":              latencymodel.CompoundOrKAccess,
	"direct":          latencymodel.Direct,
}

// ParseClass reads settings such as "k=5,lambda=1,fanout=7".
func ParseClass(text string) (Class, error) {
	var c Class
	counts := map[string]*int{"k": &c.K, "n": &c.N, "fanout": &c.Fanout, "want": &c.Want}
	numbers := map[string]*float64{"lambda": &c.Lambda, "size": &c.Size}
	seen := map[string]bool{}
	for setting := range strings.SplitSeq(text, ",") {
		key, value, found := strings.Cut(setting, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		var err error
		switch {
		case !found:
			return c, fmt.Errorf("%q is not key=value; commas separate settings, so write decimals as 0.5", setting)
		case seen[key]:
			return c, fmt.Errorf("%s is set twice; give --class once for each class", key)
		case counts[key] != nil:
			if *counts[key], err = strconv.Atoi(value); err != nil || *counts[key] < 1 {
				return c, fmt.Errorf("%s must be a whole number above 0, not %q", key, value)
			}
		case numbers[key] != nil:
			if *numbers[key], err = strconv.ParseFloat(value, 64); err != nil || !(*numbers[key] > 0) {
				return c, fmt.Errorf("%s must be a number above 0, not %q", key, value)
			}
		case key == "read":
			c.Read = value
		default:
			return c, fmt.Errorf("unknown setting %q%s", key, spelling.Hint(key, []string{"k", "n", "fanout", "want", "lambda", "size", "read"}))
		}
		seen[key] = true
	}
	if c.K == 0 || c.Lambda == 0 {
		return c, errors.New("both k and lambda are required, as in k=5,lambda=1")
	}
	return c, nil
}

func (c Class) validate(groupSize int) error {
	if _, known := readMethods[c.Read]; c.Read != "" && !known {
		return fmt.Errorf("unknown read %q%s", c.Read, spelling.Hint(c.Read, slices.Collect(maps.Keys(readMethods))))
	}
	if c.Read != "" && (c.Want == 0 || c.Fanout != 0) {
		return errors.New("read needs want, and decides the fanout itself")
	}
	n := cmp.Or(c.N, groupSize)
	return cmp.Or(
		within("n", n, 1, groupSize),
		within("k", c.K, 1, n),
		within("fanout", cmp.Or(c.Fanout, n), c.K, n),
		within("want", cmp.Or(c.Want, c.K), 1, c.K),
		within("lambda", c.Lambda, minScale, maxScale),
		within("size", cmp.Or(c.Size, 1), minScale, maxScale),
	)
}

// method resolves how a class reads: never C&K, which is one of two others.
func (c Class) method(groupSize int) latencymodel.ReadMethod {
	method := readMethods[cmp.Or(c.Read, "first-decodable")]
	switch {
	case c.Want == 0:
		return latencymodel.KAccess
	case method != latencymodel.CompoundOrKAccess:
		return method
	case c.Want <= latencymodel.DStar(cmp.Or(c.N, groupSize), c.K):
		return latencymodel.Compound
	}
	return latencymodel.KAccess
}

func (e Experiment) simulatedClass(c Class) (simulator.Class, error) {
	const bytesInKilobit = 125
	size := cmp.Or(c.Size, 1)
	mean := e.ChunkTime * size
	if e.Mu > 0 {
		mean = size / (float64(c.K) * e.Mu)
	}
	service, err := latencymodel.ParseDistribution(e.Dist, mean)
	if err != nil {
		return simulator.Class{}, fmt.Errorf("--dist: %w", err)
	}
	s := simulator.Class{
		N: cmp.Or(c.N, e.N), K: c.K, Groups: e.Groups, Rate: c.Lambda, Service: service, Want: c.Want,
		Strategy: scheduler.Strategy{Policy: e.Policy, Fanout: c.Fanout, HedgeDelay: e.Hedge},
		Sizes:    []simulator.Size{{Bytes: int64(math.Ceil(size * bytesInKilobit)), Weight: 1}},
	}
	switch {
	case e.LeastWorkLeft:
		s.GroupChoice = scheduler.LeastWorkLeft
	case e.Choices > 1:
		s.GroupChoice, s.Choices = scheduler.PowerOfD, e.Choices
	}
	switch c.method(e.N) {
	case latencymodel.Compound:
		s.Compound = true
	case latencymodel.KAccess:
		s.Want = 0
	case latencymodel.Direct:
		s.Fanout = c.K
	}
	return s, nil
}
