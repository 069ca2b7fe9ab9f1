package tuner

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tiering"
	"github.com/kofn-io/kofn/pkg/units"
)

// TestScenarios plays each script in testdata against the real planner. Run it with -v to read the decisions.
//
//	nodes N                              first, and again to change it
//	hosts N                              the nodes' failure domains
//	class NAME KEY=VALUE...              declare or edit: rate, size, slo, tolerate, nines, defaults, objective, k, stored, objects, mode, tiering
//	repairs N SIZE                       the disks that were seen to fail, and the bytes a second of rebuilds
//	load NAME RATE KEY=VALUE...          the true traffic: noise, swing, writes
//	splits NAME READS:BYTES...           the percentages that its coldest objects have been found to have
//	cold NAME PERCENT                    the true share of its reads that is of cold objects, or 0 for the plan's
//	gateways SIZE                        the work a second that the gateways can do
//	wait TIME                            the mean time that they add to a read
//	wrong X                              every code is X times slower than any model says
//	slowdown X | free SIZE               the true disks
//	penalty X                            all codes not used so far are X times slower than any model says
//	down N | readers N                   nodes that are down; gateways and sidecars
//	pause | resume | restart
//	run DURATION | until NAME REASON
//	mark NAME                            remember the class's code
//
// These check the state, or what happened during the last run:
//
//	said NAME REASON... | never NAME REASON... | quiet
//	is NAME CONDITION TRUTH [TEXT]
//	code NAME same|dearer|cheaper|none|split|plain|K+M | tolerates NAME N | recommends NAME yes|no
//	moves NAME LEAST [MOST] | pending NAME yes|no | forecast NAME meets|misses
func TestScenarios(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("no scenarios", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			s := &script{world: newWorld(t, 0), marks: map[string]planner.Code{}}
			for i, line := range strings.Split(string(text), "\n") {
				if words := strings.Fields(line); len(words) > 0 && words[0] != "#" && !s.act(words[0], words[1:]) && !s.holds(words[0], words[1:]) {
					t.Fatalf("%s:%d: %q does not hold\nplan: %+v\nreports: %+v", path, i+1, line, s.out.State.Plan, s.out.Classes)
				}
			}
		})
	}
}

type script struct {
	*world
	marks map[string]planner.Code
}

// number reads a plain number, a duration in seconds or a size in bytes.
func (s *script) number(text string) float64 {
	if x, err := strconv.ParseFloat(text, 64); err == nil {
		return x
	}
	if d, err := time.ParseDuration(text); err == nil {
		return d.Seconds()
	}
	var size units.Size
	if err := size.Set(text); err != nil {
		s.t.Fatal(err)
	}
	return float64(size)
}

func (s *script) code(class string) planner.Code { return s.out.State.Plan.Classes[class].Code }

func (s *script) act(command string, args []string) bool {
	switch command {
	case "nodes":
		s.in.Declared.Nodes = int(s.number(args[0]))
	case "hosts":
		s.in.Declared.Domains = nil
		for node := range s.in.Declared.Nodes {
			s.in.Declared.Domains = append(s.in.Declared.Domains, strconv.Itoa(node%int(s.number(args[0]))))
		}
	case "repairs":
		s.in.Repairs = Repairs{Failures: int(s.number(args[0])), Speed: s.number(args[1])}
	case "class":
		s.set(args[0], args[1:])
	case "load":
		s.set(args[0], append([]string{"true=" + args[1]}, args[2:]...))
	case "splits":
		c := s.truth[args[0]]
		c.splits = nil
		for _, split := range args[1:] {
			reads, bytes, _ := strings.Cut(split, ":")
			c.splits = append(c.splits, tiering.Split{Reads: int(s.number(reads)), Bytes: int(s.number(bytes))})
		}
	case "cold":
		s.truth[args[0]].coldReads = int(s.number(args[1]))
	case "slowdown":
		s.slowdown = s.number(args[0])
	case "gateways":
		s.capacity = s.number(args[0])
	case "wait":
		s.wait = s.number(args[0])
	case "wrong":
		s.everywhere = s.number(args[0])
	case "free":
		s.in.Disks.Free = int64(s.number(args[0]))
	case "penalty":
		s.penalty = s.number(args[0])
		for name := range s.truth {
			s.spared = append(s.spared, s.code(name))
		}
	case "pause", "resume":
		s.in.Paused = command == "pause"
	case "down":
		s.in.Disks.Down = int(s.number(args[0]))
	case "readers":
		s.in.Readers = int(s.number(args[0]))
	case "restart":
		s.restart()
	case "until":
		for s.said = nil; !s.holds("said", args); s.run(tick) {
			if s.in.Now.Day() > 2 {
				s.t.Fatalf("%v was never said", args)
			}
		}
	case "mark":
		s.marks[args[0]] = s.code(args[0])
	case "run":
		s.said, s.questions = nil, 0
		for _, c := range s.truth {
			c.moves = 0
		}
		s.run(time.Duration(s.number(args[0])) * time.Second)
	default:
		return false
	}
	return true
}

func (s *script) set(name string, settings []string) {
	classes := slices.Clone(s.in.Declared.Classes)
	if s.truth[name] == nil {
		s.truth[name] = &truth{stored: 1 << 30}
		classes = append(classes, planner.Class{Name: name, Burstiness: 1, TolerateFailures: 2, SLO: planner.SLO{Percentile: 99, Headroom: 0.2}})
	}
	s.in.Declared.Classes = classes
	class, c := &classes[slices.IndexFunc(classes, func(c planner.Class) bool { return c.Name == name })], s.truth[name]
	numbers := map[string]*float64{
		"rate": &class.Rate, "slo": &class.SLO.Latency, "true": &c.rate, "noise": &c.noise, "swing": &c.swing, "writes": &c.writes, "objects": &c.objects,
	}
	for _, setting := range settings {
		switch key, value, _ := strings.Cut(setting, "="); key {
		case "size":
			class.Sizes = []simulator.Size{{Bytes: int64(s.number(value)), Weight: 1}}
		case "tolerate":
			class.TolerateFailures = int(s.number(value))
		case "nines":
			class.Nines, class.StoredBytes = s.number(value), c.stored
		case "objective":
			class.Objective = map[string]planner.Objective{"Latency": planner.Latency, "Energy": planner.Energy}[value]
		case "defaults":
			if class.Prefer = planner.SafeDefaults; class.Objective == planner.Latency {
				class.Prefer |= planner.ModestOverhead
			}
		case "k":
			class.Pin.K = int(s.number(value))
		case "stored":
			c.stored = int64(s.number(value))
		case "tiering":
			class.Tiering.To = value
		case "mode":
			s.in.Classes[name] = Class{Recommend: value == "Recommend"}
		default:
			*numbers[key] = s.number(value)
		}
	}
}

func (s *script) holds(command string, args []string) bool {
	if command == "quiet" {
		return len(s.said) == 0 && s.questions == 0
	}
	name, args := args[0], args[1:]
	report, code := s.out.Classes[name], s.code(name)
	switch command {
	case "said": // in this order, among others
		for _, d := range s.said {
			if len(args) > 0 && d.Class == name && slices.Contains(strings.Split(args[0], "|"), d.Reason) {
				args = args[1:]
			}
		}
		return len(args) == 0
	case "never":
		return !slices.ContainsFunc(s.said, func(d Decision) bool { return d.Class == name && slices.Contains(args, d.Reason) })
	case "is":
		f := map[string]Finding{"Feasible": report.Feasible, "SLOMet": report.SLOMet, "ModelAccurate": report.ModelAccurate}[args[0]]
		return f.Truth == Truth(args[1]) && strings.Contains(f.Message, strings.Join(args[2:], " "))
	case "code":
		mark := s.marks[name]
		return map[string]bool{
			"none": report.Outlook == nil && code.N == 0, "same": code == mark, "split": code.Tiered(), "plain": !code.Tiered(),
			"dearer": code.Overhead() > mark.Overhead(), "cheaper": code.Overhead() < mark.Overhead(), code.String(): true,
		}[args[0]]
	case "tolerates":
		return code.N > 0 && code.ToleratesFailures() >= int(s.number(args[0]))
	case "recommends":
		return (report.Recommended != nil && report.Recommended.Plan.Code != code) == (args[0] == "yes")
	case "moves":
		moves := float64(s.truth[name].moves)
		return moves >= s.number(args[0]) && moves <= s.number(args[len(args)-1])
	case "forecast":
		class := s.in.Declared.Classes[slices.IndexFunc(s.in.Declared.Classes, func(c planner.Class) bool { return c.Name == name })]
		return (report.Outlook.ratio(class.SLO) <= 1) == (args[0] == "meets")
	case "pending":
		return (s.truth[name].pending > 0) == (args[0] == "yes")
	}
	return false
}
