package records

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

func setVersioning(t *testing.T, x *Index, state Versioning) {
	expect.NoError(t, x.EditSettings(t.Context(), "b", func(s *Settings) error { s.Versioning = state; return nil }))
}

func remove(*Object, bool) (*Object, error) { return nil, nil }

// A release that keeps no versions reads only plainFormat, and its mover reads the configuration before each sweep.
func TestEarlierReleasesAreFencedOutBeforeTheFirstVersionIsKept(t *testing.T) {
	onEachEngine(t, func(t *testing.T, x *Index, _ func() *Index) {
		formats := func() (all [3]byte) {
			for i, e := range expect.Value(x.read(t.Context(), x.keys.config(), x.keys.bucket("b"), x.keys.object("b", "k"))).Entries {
				all[i] = e.Value[0]
			}
			return all
		}
		expect.Value(x.Publish(t.Context(), Config{Threads: 1}))
		expect.NoError(t, x.EditSettings(t.Context(), "b", func(s *Settings) error { s.Policy = "{}"; return nil }))
		expect.NoError(t, set(t.Context(), x, "k", &Object{Version: NewVersion()}))
		if got := formats(); got != [3]byte{1, 1, 1} {
			t.Errorf("a store with no versioning has the formats %v", got)
		}
		setVersioning(t, x, VersioningEnabled)
		if got := formats(); got != [3]byte{2, 2, 1} {
			t.Errorf("once versioning is on, the formats are %v", got)
		}
		expect.Value(x.Publish(t.Context(), Config{Threads: 2}))
		expect.NoError(t, set(t.Context(), x, "k", &Object{Version: NewVersion()}))
		if got := formats(); got != [3]byte{2, 2, 2} {
			t.Errorf("after a new plan and a new version, the formats are %v", got)
		}
	})
}

func TestAWalkMissesNoVersionThatMovesMeanwhile(t *testing.T) {
	onEachEngine(t, func(t *testing.T, x *Index, _ func() *Index) {
		ctx := t.Context()
		expect.Value(x.Publish(ctx, Config{}))
		setVersioning(t, x, VersioningEnabled)
		restored, undone, superseded := &Object{Version: NewVersion()}, &Object{Version: NewVersion()}, &Object{Version: NewVersion()}
		expect.NoError(t, errors.Join(set(ctx, x, "a", superseded), set(ctx, x, "z", restored), set(ctx, x, "z", undone)))
		var seen []Version
		expect.NoError(t, x.Holders(ctx, nil, func(h Holder) error {
			if seen = append(seen, h.Ref().Version); h.Ref().Version != undone.Version { // The walk is past the last key.
				return nil
			}
			return errors.Join(x.UpdateVersion(ctx, "b", "z", undone.ID(), remove), set(ctx, x, "a", nil))
		}))
		if !slices.Contains(seen, restored.Version) || !slices.Contains(seen, superseded.Version) {
			t.Errorf("the walk saw %v, and not both of %v and %v", seen, restored.Version, superseded.Version)
		}
	})
}

func TestRacingChangesKeepAKeysVersionsWhole(t *testing.T) {
	onEachEngine(t, func(t *testing.T, x *Index, dial func() *Index) {
		ctx, query := t.Context(), Query{Bucket: "b", Limit: 1000}
		expect.Value(x.Publish(ctx, Config{}))
		setVersioning(t, x, VersioningEnabled)
		var all sync.WaitGroup
		var added sync.Map
		for seed := range uint64(4) {
			x, random := dial(), rand.New(rand.NewPCG(seed, 0))
			all.Go(func() {
				for range 60 {
					listed := expect.Value(x.ListVersions(ctx, query, "")).Entries
					var err error
					switch dice := random.IntN(10); {
					case dice == 0:
						setVersioning(t, x, VersioningEnabled+Versioning(random.IntN(2)))
					case dice < 4 || len(listed) == 0:
						o := &Object{Version: NewVersion(), Marker: dice == 1}
						err = set(ctx, x, "k", o)
						added.Store(o.Version, true)
					default:
						err = x.UpdateVersion(ctx, "b", "k", listed[random.IntN(min(len(listed), 2))].ID(), func(found *Object, _ bool) (*Object, error) {
							if next := *found; dice < 6 {
								next.Size++
								return &next, nil
							}
							return nil, nil
						})
					}
					if err != nil && !errors.Is(err, ErrNoObject) {
						t.Error(err)
					}
					checkVersions(t, expect.Value(x.ListVersions(ctx, query, "")).Entries)
				}
			})
		}
		all.Wait()
		// Each version is either there or garbage, and only one of the two.
		account := func(v Version) {
			if _, ok := added.LoadAndDelete(v); !ok {
				t.Errorf("version %v is there twice, or is garbage too", v)
			}
		}
		expect.NoError(t, x.Objects(ctx, func(o *Object) error { account(o.Version); return nil }))
		expect.NoError(t, x.Garbage(ctx, func(g *Garbage) error { account(g.Version); return nil }))
		for version := range added.Range {
			t.Errorf("version %v is lost", version)
		}
	})
}

func checkVersions(t *testing.T, listed []*Object) {
	var nulls int
	for i, o := range listed {
		if !o.Named {
			nulls++
		}
		if current := o.Place != inArchive; current != (i == 0 && !o.Marker) || o.Latest != (i == 0) || i > 0 && !listed[i-1].Precedes(o) || nulls > 1 {
			t.Errorf("version %d of %d is %+v, after %d null ones", i, len(listed), o, nulls)
		}
	}
}
