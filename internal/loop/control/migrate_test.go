package control_test

import (
	"strings"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

func TestTheLoopMovesTheIndexAndSaysHowSafeItIs(t *testing.T) {
	f, server := newFixture(t), testpostgres.Start(t)
	store, to := f.in.Store, &control.Destination{Database: index.Database{URL: server.URI()}, Prefix: "/kofn/a/media/"}
	f.fill()
	server.Exec("ALTER USER app NOLOGIN")
	f.in.MigrateTo = to
	f.await(store, "IndexMigrating=False/MigrationFailed", "Ready=True")
	if message := condition(store, v1alpha1.ConditionIndexMigrating).Message; !strings.Contains(message, "not permitted to log in") {
		t.Errorf("the status says %q", message)
	}
	server.Exec("ALTER USER app LOGIN")
	f.in.Pace = 600
	expect.Eventually(t, "the index has moved", func() bool { _ = f.step(); return store.Status.IndexEngine == v1alpha1.IndexPostgreSQL })

	f.in.Pace, f.in.MigrateTo, f.in.Index, f.in.IndexDatabase, f.in.IndexPrefix = 0, nil, nil, to.Database, to.Prefix
	f.await(store, "IndexDurable=False/FsyncOff", "Ready=True", "Redundant=True")
	f.awaitCount()
	f.read(3)
	if left := condition(store, v1alpha1.ConditionIndexMigrating); left.Type != "" || store.Status.IndexBytes == 0 {
		t.Errorf("the status has %+v, and an index of %d bytes", left, store.Status.IndexBytes)
	}

	server.Exec("ALTER USER app PASSWORD 'another'")
	f.restart()
	f.await(store, "Ready=False/IndexUnavailable", "IndexDurable=Unknown")
	if text := f.statuses(); !strings.Contains(text, "password authentication failed") || strings.Contains(text, "p%40ss") || strings.Contains(text, testpostgres.Password) {
		t.Errorf("the status is %s", text)
	}
}
