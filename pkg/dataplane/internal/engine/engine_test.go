package engine_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/etcd"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/postgres"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testetcd"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// TestConformance holds each engine to the package's promises.
func TestConformance(t *testing.T) {
	address, stop, err := testetcd.Start(t.TempDir())
	expect.NoError(t, err)
	t.Cleanup(stop)
	server := testpostgres.Start(t)
	pooler := server.Pooler()
	for name, dial := range map[string]func() (engine.Engine, error){
		"etcd": func() (engine.Engine, error) { return etcd.Dial([]string{address}, nil, "a") },
		"postgres": func() (engine.Engine, error) {
			return postgres.Dial(postgres.Login{URL: server.URI()}, "direct", digits)
		},
		"pgbouncer": func() (engine.Engine, error) { return postgres.Dial(postgres.Login{URL: pooler}, "pooled", digits) },
	} {
		for promise, check := range promises {
			t.Run(name+"/"+promise, func(t *testing.T) {
				s := subject{expect.Value(dial()), t, t.Context()}
				defer s.Close()
				for first := 'a'; first <= 'z'; first++ {
					s.write(engine.Clear(string(first)))
				}
				check(s)
			})
		}
	}
}

var promises = map[string]func(subject){
	"random changes agree with a map":              agreesWithAMap,
	"large ranges are read whole":                  largeRanges,
	"a snapshot does not change":                   snapshotsHold,
	"no update is lost":                            noUpdateIsLost,
	"a condition holds until its change is made":   conditionsExclude,
	"a settled revision is never given again":      settledIsFinal,
	"tags, if it keeps any, follow the values":     tagsFollowValues,
	"a change is awaited":                          changesAreAwaited,
	"a lease takes its keys with it":               leasesEnd,
	"a lease lasts for as long as it is renewed":   leasesExpire,
	"a cancelled call does not spoil the next one": cancelledCalls,
}

type subject struct {
	engine.Engine
	t   *testing.T
	ctx context.Context
}

func (s subject) write(ops ...engine.Op) {
	if !s.applyIf(nil, ops...) {
		s.t.Error("a change with no condition was refused")
	}
}

func (s subject) applyIf(conditions []engine.Condition, ops ...engine.Op) bool {
	return expect.Value(s.Apply(s.ctx, conditions, ops))
}

func (s subject) get(key string) engine.Entry {
	return expect.Value(s.Get(s.ctx, []string{key})).Entries[0]
}

func (s subject) all(from engine.Scanner, r engine.Range) (all []engine.Entry) {
	stream := from.Scan(s.ctx, r)
	defer stream.Close()
	for {
		entries, more, err := stream.Next()
		if expect.NoError(s.t, err); !more {
			return append(all, entries...)
		}
		all = append(all, entries...)
	}
}

func unchanged(entries ...engine.Entry) (conditions []engine.Condition) {
	for _, e := range entries {
		conditions = append(conditions, engine.Unchanged(e.Key, e.Revision))
	}
	return conditions
}

func largeRanges(s subject) {
	var want []string
	for batch := range 45 {
		var ops []engine.Op
		for i := range 100 {
			key, size := fmt.Sprintf("o/%02d/%02d", batch, i), 10
			if batch > 30 && i%50 == 0 {
				size = 300_000
			}
			ops, want = append(ops, engine.Put(key, key+strings.Repeat("x", size))), append(want, key)
		}
		s.write(ops...)
	}
	got := s.all(s, engine.Prefix("o/"))
	if !slices.EqualFunc(got, want, func(e engine.Entry, key string) bool { return e.Key == key && strings.HasPrefix(string(e.Value), key) }) {
		s.t.Errorf("got %d entries for the %d that were written, or other ones", len(got), len(want))
	}
}

func snapshotsHold(s subject) {
	s.write(engine.Put("b", "1"), engine.Put("o/gone", "1"), engine.Put("o/kept", "1"))
	before := s.all(s, engine.Prefix("o/"))
	snapshot, entry, err := s.Snapshot(s.ctx, "b")
	expect.NoError(s.t, err)
	defer snapshot.Close()
	s.write(engine.Delete("o/gone"), engine.Put("o/kept", "2"), engine.Put("o/new", "2"))
	if got := s.all(snapshot, engine.Prefix("o/")); string(entry.Value) != "1" || fmt.Sprint(got) != fmt.Sprint(before) {
		s.t.Errorf("got %v and %v, want %v", entry, got, before)
	}
}

// Each writer adds one to two counters, which begin with no value. Half of them name the two in the other order.
func noUpdateIsLost(s subject) {
	const writers, each = 8, 15
	var all sync.WaitGroup
	for writer := range writers {
		keys := [][]string{{"a", "z"}, {"z", "a"}}[writer%2]
		all.Go(func() {
			for done := 0; done < each; {
				seen := expect.Value(s.Get(s.ctx, keys)).Entries
				if string(seen[0].Value) != string(seen[1].Value) {
					s.t.Errorf("half of a change shows: %v", seen)
				}
				count, _ := strconv.Atoi(string(seen[0].Value))
				if next := strconv.Itoa(count + 1); s.applyIf(unchanged(seen...), engine.Put(keys[0], next), engine.Put(keys[1], next)) {
					done++
				}
			}
		})
	}
	if all.Wait(); string(s.get("a").Value) != strconv.Itoa(writers*each) {
		s.t.Errorf("%d additions came to %s", writers*each, s.get("a").Value)
	}
}

// A bucket's deletion races with an object's creation. They write different keys, and only one may win.
func conditionsExclude(s subject) {
	for round := range 150 {
		bucket, objects := fmt.Sprint("b/", round), fmt.Sprint("o/", round, "/")
		s.write(engine.Put(bucket, ""))
		exists := unchanged(s.get(bucket))
		var created, deleted bool
		var both sync.WaitGroup
		both.Go(func() { created = s.applyIf(exists, engine.Put(objects+"key", "")) })
		both.Go(func() { deleted = s.applyIf(append(slices.Clip(exists), engine.Empty(objects)), engine.Delete(bucket)) })
		if both.Wait(); created == deleted {
			s.t.Fatalf("created is %v, and so is deleted", created)
		}
	}
}

// While writers add keys, each settled revision is noted with the keys that a scan then shows at or below it. No other may ever turn up there.
func settledIsFinal(s subject) {
	var stop atomic.Bool
	var all sync.WaitGroup
	for writer := range 3 {
		all.Go(func() {
			for i := 0; !stop.Load(); i++ {
				ops := []engine.Op{engine.Put(fmt.Sprint("g/", writer, "/", i), "")}
				for j := range 20 * writer { // The long ones are overtaken.
					ops = append(ops, engine.Put(fmt.Sprint("x/", writer, "/", j), ""))
				}
				s.write(ops...)
			}
		})
	}
	upTo := func(revision int64) int {
		return len(slices.DeleteFunc(s.all(s, engine.Prefix("g/")), func(e engine.Entry) bool { return e.Revision > revision }))
	}
	counts := map[int64]int{}
	for len(counts) < 60 {
		settled := expect.Value(s.Settle(s.ctx))
		counts[settled] = upTo(settled)
		if read := expect.Value(s.Get(s.ctx, []string{"a"})).Settled; read < settled {
			s.t.Errorf("a read is settled up to %d, after %d", read, settled)
		}
	}
	stop.Store(true)
	all.Wait()
	for settled, count := range counts {
		if now := upTo(settled); now != count {
			s.t.Errorf("revision %d covered %d keys when it was settled, and now covers %d", settled, count, now)
		}
	}
	last := expect.Value(s.Settle(s.ctx))
	s.applyIf([]engine.Condition{engine.Empty("g/")}, engine.Put("a", ""))
	if again := expect.Value(s.Settle(s.ctx)); again != last || upTo(last) != len(s.all(s, engine.Prefix("g/"))) {
		s.t.Errorf("at rest the revision went from %d to %d, or does not cover every key", last, again)
	}
}

func changesAreAwaited(s subject) {
	for _, op := range []engine.Op{engine.Put("config", "1"), engine.Put("config", "1"), engine.Delete("config")} {
		seen := expect.Value(s.Get(s.ctx, []string{"config"}))
		s.write(engine.Put("config2", ""))
		brief, cancel := context.WithTimeout(s.ctx, 100*time.Millisecond)
		early := s.Await(brief, seen.Entries[0], seen.Settled)
		cancel()
		if s.write(op); early || !s.Await(s.ctx, seen.Entries[0], seen.Settled) {
			s.t.Errorf("%+v was not seen, or was seen before it was made (%v)", op, early)
		}
	}
}

func leasesEnd(s subject) {
	lease, other := expect.Value(s.Grant(s.ctx, time.Hour)), expect.Value(s.Grant(s.ctx, time.Hour))
	s.write(engine.PutLeased("mover", "", lease), engine.PutLeased("s/1", "", lease), engine.PutLeased("report", "", lease), engine.PutLeased("freed", "", lease))
	s.write(engine.PutLeased("report", "", other), engine.Put("freed", ""))
	session, before := unchanged(s.get("s/1")), expect.Value(s.Settle(s.ctx))
	expect.NoError(s.t, lease.Revoke(s.ctx))
	<-lease.Done()
	var left []string
	for _, e := range s.all(s, engine.Range{From: "b", End: "z"}) {
		left = append(left, e.Key)
	}
	if !slices.Equal(left, []string{"freed", "report"}) || s.applyIf(session, engine.Put("o/key", "")) || expect.Value(s.Settle(s.ctx)) <= before {
		s.t.Errorf("after the lease's end there are %q, or its key still passes for unchanged, or no change was counted", left)
	}
	if _, err := s.Apply(s.ctx, nil, []engine.Op{engine.Put("a", ""), engine.PutLeased("s/1", "", lease)}); !errors.Is(err, engine.ErrNoLease) || s.get("a").Exists() {
		s.t.Errorf("a write under a lease that has ended returned %v, or was made in part", err)
	}
}

// The abandoned lease is the younger, and would outlast the other if that were not renewed.
func leasesExpire(s subject) {
	const ttl = 5 * time.Second
	kept, abandoned := expect.Value(s.Grant(s.ctx, ttl)), expect.Value(s.Grant(s.ctx, ttl+time.Second))
	s.write(engine.PutLeased("s/kept", "", kept), engine.PutLeased("s/abandoned", "", abandoned))
	abandoned.Abandon()
	expect.Eventually(s.t, "the abandoned lease ends", func() bool { return !s.get("s/abandoned").Exists() })
	if !s.get("s/kept").Exists() {
		s.t.Error("the renewed lease has ended too")
	}
	expect.NoError(s.t, kept.Revoke(s.ctx))
}

func cancelledCalls(s subject) {
	s.write(engine.Put("a", "1"))
	for i := range 30 {
		ctx, cancel := context.WithTimeout(s.ctx, time.Duration(i)*30*time.Microsecond)
		_, _ = s.Get(ctx, []string{"b"})
		if snapshot, _, err := s.Snapshot(ctx, "b"); err == nil {
			snapshot.Close()
		}
		cancel()
		// Behind a pooler a late request to cancel can reach another statement, which is then an error like any other.
		expect.Success(s.t, func() error {
			r, err := s.Get(s.ctx, []string{"a"})
			if err == nil && string(r.Entries[0].Value) != "1" {
				s.t.Fatalf("got %v", r.Entries[0])
			}
			return err
		})
	}
}

// digits tags a key with each digit in its value.
func digits(_ string, value []byte) (tags []int16) {
	for _, b := range value {
		if '0' <= b && b <= '9' {
			tags = append(tags, int16(b-'0'))
		}
	}
	return tags
}

func tagsFollowValues(s subject) {
	finder := s.Finder()
	if _, database := s.Engine.(engine.Target); finder == nil {
		if database {
			s.t.Error("a database keeps no tags")
		}
		return
	}
	s.write(engine.Put("a", "1"), engine.Put("o/a", "12"), engine.Add("o/b", "23"), engine.Put("o/c", "1"), engine.Put("o/d", "1"), engine.Put("p\x00", "4"))
	s.write(engine.Put("o/c", "none"), engine.Add("o/a", "9"), engine.Delete("o/d"))
	all := []engine.Range{{From: "", End: "\xff"}}
	for _, c := range []struct {
		tags   []int16
		ranges []engine.Range
		want   string
	}{
		{[]int16{1}, all, "a=1 o/a=12"},
		{[]int16{2, 3, 4}, all, "o/a=12 o/b=23 p\x00=4"},
		{[]int16{9, -1}, all, ""},
		{[]int16{1, 2, 4}, []engine.Range{{From: "b", End: "o/a"}, {From: "o/b", End: "p"}, {From: "p", End: "q"}}, "o/b=23 p\x00=4"},
		{[]int16{1}, nil, ""},
	} {
		var found []string
		expect.NoError(s.t, finder.Find(s.ctx, c.tags, c.ranges, func(e engine.Entry) error {
			found = append(found, e.Key+"="+string(e.Value))
			return nil
		}))
		if slices.Sort(found); strings.Join(found, " ") != c.want {
			s.t.Errorf("the tags %v in %+v give %q, want %q", c.tags, c.ranges, found, c.want)
		}
	}
}
