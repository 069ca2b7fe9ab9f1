package promises

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const root = "../.."

var record = flag.String("record", "", "keep what TestRecord writes in testdata, as the release of this `name`")

func TestMain(m *testing.M) { testkit.Main(m) }

// A surface is something that programs rely on, stated as one fact a line. A later version may add facts.
type surface struct {
	facts func(*testing.T) []string
	// breaks returns what the present facts take away from the released ones.
	breaks func(released, present []string) []string
}

var surfaces = map[string]surface{
	"aliases":  {aliasFacts, removed},
	"chart":    {chartFacts, schemaBreaks},
	"commands": {commandFacts, removed},
	"crds":     {crdFacts, schemaBreaks},
	"json":     {jsonFacts, removed},
	"metrics":  {metricFacts, removed},
	"routes":   {routeFacts, removed},
}

func removed(released, present []string) (broken []string) {
	for _, fact := range released {
		if !slices.Contains(present, fact) {
			broken = append(broken, "gone: "+fact)
		}
	}
	return broken
}

func releases(t *testing.T) []string {
	dirs, _ := filepath.Glob("testdata/*")
	if len(dirs) == 0 {
		t.Fatal("testdata has no release")
	}
	return dirs
}

func readFacts(t *testing.T, release, name string) []string {
	text, err := os.ReadFile(filepath.Join(release, name+".txt"))
	expect.NoError(t, err)
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

func TestNoReleaseIsBroken(t *testing.T) {
	for name, s := range surfaces {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			present := s.facts(t)
			for _, release := range releases(t) {
				for _, broken := range s.breaks(readFacts(t, release, name), present) {
					t.Errorf("since %s, %s", filepath.Base(release), broken)
				}
			}
		})
	}
}

func TestTheLossOfAnyFactIsABreak(t *testing.T) {
	for name, s := range surfaces {
		facts := readFacts(t, releases(t)[0], name)
		for i, fact := range facts {
			if broken := s.breaks(facts, slices.Delete(slices.Clone(facts), i, i+1)); (len(broken) == 1) == isLimit(fact) {
				t.Errorf("%s without %q: %q", name, fact, broken)
			}
		}
	}
}

// TestRecord writes down the present version as a release, and finds that it does not break itself.
func TestRecord(t *testing.T) {
	release := filepath.Join(t.TempDir(), "release")
	if *record != "" {
		release = filepath.Join("testdata", *record)
	}
	expect.NoError(t, os.Mkdir(release, 0o755))
	for name, s := range surfaces {
		facts := slices.Compact(slices.Sorted(slices.Values(s.facts(t))))
		expect.NoError(t, os.WriteFile(filepath.Join(release, name+".txt"), []byte(strings.Join(facts, "\n")+"\n"), 0o644))
		if broken := s.breaks(readFacts(t, release, name), facts); len(facts) == 0 || len(broken) > 0 {
			t.Errorf("%s has %d facts, and breaks %q", name, len(facts), broken)
		}
	}
	writeAPI(t, release)
	if broken := apiBreaks(readAPI(t, release), presentAPI(t)); len(broken) > 0 {
		t.Errorf("the Go API breaks %q", broken)
	}
}
