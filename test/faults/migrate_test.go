package faults

import (
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// Clients read and write, and the code changes, throughout.
func TestAMigrationThatIsKilledMidwayLosesNothing(t *testing.T) {
	c, server := startCluster(t, shape{engine: etcdOf(1), nodes: leastNodes, gateways: 2, n: 6, k: 4, grace: 2 * time.Second}), testpostgres.Start(t)
	urlFile := filepath.Join(t.TempDir(), "url")
	expect.NoError(t, os.WriteFile(urlFile, []byte(server.URI()), 0o600))
	expect.Value(insist(t.Context(), c.gateways[0].at.Load(), http.MethodPut, "", nil))
	o, w := startOperator(c), &workload{cluster: c, origin: time.Now(), puts: map[string]int{}}
	random := rand.New(rand.NewPCG(*seed, 0))
	w.onEveryKey(random, put, 0, folders(1))
	stop := make(chan struct{})
	var background sync.WaitGroup
	for range clients {
		random := rand.New(rand.NewPCG(random.Uint64(), 0))
		background.Go(func() { w.client(random, 0, stop) })
	}
	background.Go(func() { (&reencoder{operator: o, seen: map[[16]byte]int{}}).run(stop) })
	finish := sync.OnceFunc(func() { close(stop); background.Wait() })
	defer finish()
	awaitWrites := func() {
		answered := func() int { w.mu.Lock(); defer w.mu.Unlock(); return w.answered[put] }
		want := answered() + 100
		expect.Eventually(t, "more writes are answered", func() bool { return answered() >= want })
	}

	// A trigger keeps the first run waiting once it has copied some records: at first in the copy, and then in the pause of writes.
	migrate := c.command("migrate", "--to-url-file", urlFile)
	kofn(t, nil, 1, "no configuration", "fsck", "--index-url-file", urlFile, "--index-prefix", prefix, "--tls-dir", c.tlsDir) // It makes the schema.
	server.ExecInApp(`CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(600); END'`)
	for _, when := range []string{"NEW.key > 'o/faults/5'", "NEW.key = 'stamp' AND position('00000001' IN NEW.value) > 0"} {
		onEntries := func(statement string) {
			server.ExecInApp("DO $do$ BEGIN EXECUTE format($$" + statement + "$$, (SELECT oid::regclass FROM pg_class WHERE relname = 'entries')); END $do$")
		}
		onEntries("CREATE TRIGGER stall BEFORE INSERT ON %s FOR EACH ROW WHEN (" + when + ") EXECUTE FUNCTION public.stall()")
		cmd := testkit.Command(t.Context(), migrate...)
		expect.NoError(t, cmd.Start())
		server.Await("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")
		expect.NoError(t, cmd.Process.Kill())
		_ = cmd.Wait() // It was killed.
		server.Exec("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE usename = 'app'")
		onEntries("DROP TRIGGER stall ON %s")
		awaitWrites()
	}
	t.Logf("%s", kofn(t, nil, 0, "The index is in PostgreSQL", migrate...))
	kofn(t, nil, 0, "already moved", migrate...)
	awaitWrites()
	finish()

	w.onEveryKey(random, get, 0, folders(1))
	w.checkHistory()
	t.Logf("of PUT, GET, DELETE and LIST, %v were answered and %v failed", w.answered, w.failed)
	o.awaitStatus("the store is redundant, in PostgreSQL", func(s *v1alpha1.CodedStore) bool { return isRedundant(s) && s.Status.IndexBytes > 0 })
	c.restartCallers()
	c.way.flags = []string{"--index-url-file=" + urlFile, "--index-prefix=" + prefix}
	c.waitForNoLeak()
}
