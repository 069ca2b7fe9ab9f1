package formats

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

var writeSchema = flag.String("write-schema", "", "keep the database that TestWriteSchema makes in testdata/postgres, under this `version`")

// indexed is the store whose index each kept database holds.
const indexed = "testdata/v2"

// TestWriteSchema makes a database in the present schema, and opens it from its dump.
func TestWriteSchema(t *testing.T) {
	c, s := open(t, indexed, unedited)
	expect.Value(s.Restore(t.Context(), bytes.NewReader(expect.Value(os.ReadFile(filepath.Join(indexed, backupFile))))))
	expect.Value(s.Release(t.Context(), false))
	server := testpostgres.Start(t)
	expect.Value(c.Index.Migrate(t.Context(), index.Database{URL: server.URI()}, "", func(index.Migration) {}))
	server.ExecInApp("DELETE FROM kofn.entries WHERE key >= 'd/' AND key < 'd0'") // Only a migration touches all the marks of deletions.
	dump := server.Dump()
	if *writeSchema != "" {
		expect.NoError(t, os.MkdirAll("testdata/postgres", 0o755))
		expect.NoError(t, os.WriteFile(filepath.Join("testdata/postgres", *writeSchema+".sql"), []byte(dump), 0o644))
	}
	openDump(t, dump)
}

func TestEveryKeptDatabaseOpens(t *testing.T) {
	dumps, _ := filepath.Glob("testdata/postgres/*.sql")
	if len(dumps) == 0 {
		t.Fatal("testdata has no database")
	}
	for _, dump := range dumps {
		t.Run(filepath.Base(dump), func(t *testing.T) { openDump(t, string(expect.Value(os.ReadFile(dump)))) })
	}
}

// openDump gives the database the addresses of new nodes, on the kept volumes, and reads every object through it.
func openDump(t *testing.T, dump string) {
	server, ctx := testpostgres.Start(t), t.Context()
	server.ExecInApp(dump)
	x := expect.Value(index.Dial(index.Options{Database: index.Database{URL: server.URI()}}))
	defer x.Close()
	c, _ := open(t, indexed, unedited)
	expect.Value(x.Publish(ctx, *expect.Value(c.Index.Config(ctx))))
	if result, err := (recovery.Store{Index: x}).Check(ctx, true); err != nil || !result.Clean() || result.Objects != int64(len(objects)) {
		t.Errorf("got %+v, %v", result, err)
	}
}
