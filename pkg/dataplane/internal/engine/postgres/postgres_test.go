package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

func untagged(string, []byte) []int16 { return nil }

func dial(t *testing.T, uri, store string) engine.Engine {
	e := expect.Value(Dial(Login{URL: uri}, store, untagged))
	t.Cleanup(func() { expect.NoError(t, e.Close()) })
	return e
}

func write(ctx context.Context, e engine.Engine, ops ...engine.Op) error {
	_, err := e.Apply(ctx, nil, ops)
	return err
}

func TestSchemas(t *testing.T) {
	t.Parallel()
	server, ctx := testpostgres.Start(t), t.Context()
	stores := []string{"", "/kofn/a-b/", "/kofn/a_b/", `'; DROP SCHEMA "kofn"; --`, strings.Repeat("long", 30) + "1", strings.Repeat("long", 30) + "2"}
	var all sync.WaitGroup
	for _, store := range stores {
		for range 3 { // They all find the database empty.
			e := dial(t, server.URI(), store)
			all.Go(func() {
				if err := write(ctx, e, engine.Add("name", store)); err != nil {
					t.Errorf("%q: %v", store, err)
				}
			})
		}
	}
	all.Wait()
	for _, store := range stores {
		if got := expect.Value(dial(t, server.URI(), store).Get(ctx, []string{"name"})).Entries[0]; string(got.Value) != store || !got.Exists() {
			t.Errorf("the store %q has the record %q", store, got.Value)
		}
	}

	server.ExecInApp("UPDATE kofn.state SET version = version + 1")
	if err := write(ctx, dial(t, server.URI(), ""), engine.Put("a", "")); !errors.Is(err, engine.ErrNewerVersion) {
		t.Errorf("a newer schema gave %v", err)
	}

	server.ExecInApp("REVOKE CREATE ON DATABASE app FROM app")
	modest := dial(t, server.URI(), "modest")
	if err := write(ctx, modest, engine.Put("a", "")); err == nil || !strings.Contains(err.Error(), string(schemaOf("modest"))+": ERROR: permission denied") {
		t.Errorf("a user who may not make a schema got %v", err)
	}
	server.ExecInApp(fmt.Sprintf("CREATE SCHEMA %s AUTHORIZATION app", schemaOf("modest")))
	expect.NoError(t, write(ctx, modest, engine.Put("a", "")))
}

func TestAnotherIsolationLevelIsRefused(t *testing.T) {
	t.Parallel()
	server := testpostgres.Start(t, "default_transaction_isolation = 'repeatable read'")
	if err := write(t.Context(), dial(t, server.URI(), ""), engine.Put("a", "")); err == nil || !strings.Contains(err.Error(), "default_transaction_isolation") {
		t.Errorf("got %v", err)
	}
}

func TestAScanSeeksPastEachGroup(t *testing.T) {
	t.Parallel()
	e := dial(t, testpostgres.Start(t).URI(), "")
	for _, key := range []string{"o/b/x/1", "o/b/x/2", "o/b/x/\xff", "o/b/x0", "o/b/y/z/1", "o/b/y/z/2", "o/b/z"} {
		expect.NoError(t, write(t.Context(), e, engine.Put(key, "")))
	}
	r := engine.Prefix("o/b/")
	r.Delimiter, r.Offset = "/", len(r.From)
	entries, more, err := e.Scan(t.Context(), r).Next()
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Key)
	}
	if want := "o/b/x/1 o/b/x0 o/b/y/z/1 o/b/z"; err != nil || more || strings.Join(got, " ") != want {
		t.Errorf("got %q, %v, %v; want %s", got, more, err, want)
	}
}

// The server's defaults would neither wait for the standby nor pass a warning on.
func TestACommitThatNoStandbyHasIsNotConfirmed(t *testing.T) {
	t.Parallel()
	primary := testpostgres.Start(t, "synchronous_standby_names = standby", "synchronous_commit = off", "client_min_messages = error")
	standby, ctx := primary.Standby(), t.Context()
	engines := map[string]engine.Engine{"direct": dial(t, primary.URI(), ""), "pooled": dial(t, primary.Pooler(), "")}
	expect.NoError(t, write(ctx, engines["direct"], engine.Put("confirmed", "")))
	standby.Kill()
	for name, e := range engines {
		for call, commit := range map[string]func() error{
			"a change": func() error { return write(ctx, e, engine.Put(name, "")) },
			"settling": func() error { _, err := e.Settle(ctx); return err },
		} {
			result := make(chan error, 1)
			go func() { result <- commit() }()
			primary.Await("SELECT pg_cancel_backend(pid) AS sent FROM pg_stat_activity WHERE wait_event = 'SyncRep' GROUP BY sent")
			if err := <-result; err == nil || !strings.Contains(err.Error(), "may not have reached a standby") {
				t.Errorf("%s, %s: got %v", name, call, err)
			}
		}
		if !expect.Value(e.Get(ctx, []string{name})).Entries[0].Exists() {
			t.Errorf("%s: the change does not show, so the test has not met the case that it is for", name)
		}
	}
}

func TestASynchronousStandbyTakesOverWithAllThatWasConfirmed(t *testing.T) {
	t.Parallel()
	primary, ctx := testpostgres.Start(t, "synchronous_standby_names = standby"), t.Context()
	standby := primary.Standby()
	e := dial(t, primary.URIWith(standby), "")
	lease := expect.Value(e.Grant(ctx, time.Hour))
	for name, uri := range map[string]string{"direct": standby.URI(), "pooled": standby.Pooler()} {
		if _, err := dial(t, uri, "").Get(ctx, []string{"a"}); err == nil || !strings.Contains(err.Error(), "standby") {
			t.Errorf("%s: a read of the standby gave %v", name, err)
		}
	}

	var confirmed sync.Map
	var busy, all sync.WaitGroup
	for writer := range 4 {
		busy.Add(1)
		all.Go(func() {
			for i := 0; ; i++ {
				if key := fmt.Sprint("o/", writer, "/", i); write(ctx, e, engine.Put(key, "")) == nil {
					confirmed.Store(key, true)
				} else if i > 50 {
					return
				}
				if i == 50 {
					busy.Done()
				}
			}
		})
	}
	busy.Wait()
	primary.Kill()
	all.Wait()
	standby.Exec("SELECT pg_promote()")
	expect.Success(t, func() error { return write(ctx, e, engine.PutLeased("s/1", "", lease)) })
	newest, count := expect.Value(e.Get(ctx, []string{"s/1"})).Entries[0], 0
	for key := range confirmed.Range {
		if got := expect.Value(e.Get(ctx, []string{key.(string)})).Entries[0]; !got.Exists() || got.Revision >= newest.Revision {
			t.Errorf("%s is at revision %d, and a new key at %d", key, got.Revision, newest.Revision)
		}
		count++
	}
	if count < 200 {
		t.Errorf("only %d changes were confirmed", count)
	}
}
