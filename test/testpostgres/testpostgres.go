// Package testpostgres runs a real PostgreSQL, its standby and PgBouncer on loopback, for tests.
package testpostgres

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/kofn-io/kofn/test/expect"
)

// Password is that of the user "app", who owns the database "app" and has no other right.
const Password = "p@ss/word"

// A Server stops when its test ends. It does not sync its writes.
type Server struct {
	*process
	data string
}

// Start returns a server whose collation, unlike bytes, puts "a" before "B". Settings are lines of postgresql.conf.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	s := newServer(t)
	s.run("initdb", "--no-sync", "--username=postgres", "--auth-local=trust", "--auth-host=scram-sha-256", "--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en", s.data)
	s.serve(append([]string{"fsync = off", "shared_buffers = 16MB"}, settings...))
	s.Exec("CREATE USER app PASSWORD '" + Password + "'")
	s.Exec("CREATE DATABASE app OWNER app STRATEGY file_copy")
	return s
}

func newServer(t testing.TB) *Server {
	p := newProcess(t)
	return &Server{process: p, data: filepath.Join(p.dir, "data")}
}

func (s *Server) serve(settings []string) {
	s.write("data/postgresql.auto.conf", string(expect.Value(os.ReadFile(filepath.Join(s.data, "postgresql.auto.conf"))))+strings.Join(settings, "\n")+"\n")
	s.start("postgres", func() []string {
		return []string{"-D", s.data, "-h", "127.0.0.1", "-k", s.dir, "-p", fmt.Sprint(s.port)}
	}, func() error { return s.try("postgres", "SELECT") })
}

// Standby returns a copy that follows the server, under the name "standby".
func (s *Server) Standby() *Server {
	standby := newServer(s.t)
	standby.run("pg_basebackup", "--no-sync", "--checkpoint=fast", "--write-recovery-conf", "--pgdata", standby.data, "--dbname", s.admin("postgres")+" application_name=standby")
	standby.serve([]string{"synchronous_standby_names = ''"}) // Once promoted, it has no standby of its own.
	return standby
}

// URIWith returns a URI that names the server and its standby, so that a client finds whichever is the primary.
func (s *Server) URIWith(standby *Server) string {
	return URIAt(s.Address() + "," + standby.Address())
}

// Pooler returns the URI of a PgBouncer in transaction mode, which passes its clients around a few connections to the server.
func (s *Server) Pooler() string {
	p := newProcess(s.t)
	p.write("users", fmt.Sprintf("%q %q\n", "app", Password))
	p.start("pgbouncer", func() []string {
		p.write("pgbouncer.ini", fmt.Sprintf(`[databases]
app = host=127.0.0.1 port=%d
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 4
min_pool_size = 4
server_round_robin = 1
`, s.port, p.port))
		return []string{"pgbouncer.ini"}
	}, func() error { return ask(p.URI(), "SELECT") })
	return p.URI()
}

// Kill stops the server as a crash would.
func (s *Server) Kill() { s.stop() }

// Restart starts a server that was killed, on another port.
func (s *Server) Restart() { s.serve(nil) }

// Follow points a standby at a primary that has restarted.
func (s *Server) Follow(primary *Server) {
	s.Set("primary_conninfo", primary.admin("postgres")+" application_name=standby")
}

// Destroy kills the server, and deletes its files.
func (s *Server) Destroy() {
	s.Kill()
	expect.NoError(s.t, os.RemoveAll(s.data))
}

// Exec runs a statement as the superuser, in a database that is not the user's.
func (s *Server) Exec(sql string) { s.exec("postgres", sql) }

// ExecInApp runs one in the user's database.
func (s *Server) ExecInApp(sql string) { s.exec("app", sql) }

// Dump returns the user's database as statements for ExecInApp.
func (s *Server) Dump() string {
	dump := expect.Value(s.command("pg_dump", "--inserts", "--dbname="+s.admin("app")).Output())
	// Left out are comments, psql's own commands, and a setting that older servers lack.
	return regexp.MustCompile(`(?m)^(--|\\|SET transaction_timeout).*\n+`).ReplaceAllString(string(dump), "")
}

// Set changes a setting, and returns once new connections have it.
func (s *Server) Set(name, value string) {
	s.Exec(fmt.Sprintf("ALTER SYSTEM SET %s = '%s'", name, value))
	s.Exec("SELECT pg_reload_conf()")
	s.Await(fmt.Sprintf("SELECT WHERE current_setting('%s') = '%s'", name, value))
}

// Await returns once a query has a row.
func (s *Server) Await(query string) { s.await("postgres", query) }

// AwaitInApp asks the user's database.
func (s *Server) AwaitInApp(query string) { s.await("app", query) }

func (s *Server) await(database, query string) {
	s.t.Helper()
	expect.Success(s.t, func() error { return s.try(database, "SELECT 1 / count(*) FROM ("+query+") AS found") })
}

func (s *Server) exec(database, sql string) {
	s.t.Helper()
	expect.NoError(s.t, s.try(database, sql))
}

func (s *Server) admin(database string) string {
	return fmt.Sprintf("host=%s port=%d user=postgres dbname=%s", s.dir, s.port, database)
}

// try waits for no standby.
func (s *Server) try(database, sql string) error {
	return ask(s.admin(database)+" synchronous_commit=local", sql)
}

func ask(address, sql string) error {
	ctx, cancel := context.WithTimeout(context.Background(), expect.Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, address)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
	return err
}
