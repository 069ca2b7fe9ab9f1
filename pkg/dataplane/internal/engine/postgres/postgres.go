// Package postgres is the index's engine on PostgreSQL 15 or later. Each store has a schema,
// which the first connection makes or migrates, and whose functions hold the logic.
//
// What always holds:
//   - A change is one statement. Nothing outlasts a transaction, so a pooler may hand each to another server process.
//   - A commit whose wait for a synchronous standby was cut short is an error, though PostgreSQL only warns of it.
//   - Nothing is read from a standby.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

type database struct {
	pool   *pgxpool.Pool
	schema schema
	tagger engine.Tagger
	// warnings holds the last one of each connection that is making a change.
	warnings warnings
	// open lasts until close is called, and bounds the background work.
	open       context.Context
	close      context.CancelFunc
	background sync.WaitGroup
}

// Dial does not wait for an answer. Stores of different names can share a database.
func Dial(login Login, store string, tagger engine.Tagger) (engine.Target, error) {
	config, err := login.parse()
	if err != nil {
		return nil, err
	}
	d := &database{schema: schemaOf(store), tagger: tagger}
	d.open, d.close = context.WithCancel(context.Background())
	config.AfterConnect, config.ConnConfig.OnNotice = d.schema.migrate, d.warnings.note
	if login.Reread != nil {
		config.BeforeConnect = login.renew
	}
	if d.pool, err = pgxpool.NewWithConfig(d.open, config); err != nil {
		d.close()
		return nil, err
	}
	d.background.Go(d.expireLeases)
	return d, nil
}

func (d *database) Close() error {
	d.close()
	d.background.Wait()
	d.pool.Close()
	return nil
}

// Timeline takes its ID from the name of the log's file, since the control file lags a promotion by a checkpoint.
func (d *database) Timeline(ctx context.Context) (t engine.Timeline, err error) {
	const query = `SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8), current_setting('synchronous_standby_names') <> ''`
	err = d.pool.QueryRow(ctx, query).Scan(&t.ID, &t.Synchronous)
	return t, d.translate(err)
}

func (d *database) Inspect(ctx context.Context) (*engine.Server, error) {
	const query = `SELECT current_setting('fsync')::boolean, current_setting('synchronous_standby_names') <> '', sum(pg_total_relation_size(oid))::bigint
		FROM pg_class WHERE relnamespace = $1::text::regnamespace AND relkind = 'r'`
	s := new(engine.Server)
	if err := d.pool.QueryRow(ctx, query, string(d.schema)).Scan(&s.Syncs, &s.Synchronous, &s.Bytes); err != nil {
		return nil, d.translate(err)
	}
	return s, nil
}

// Full is false, since PostgreSQL knows of a full disk only when a write fails.
func (d *database) Full(context.Context) bool { return false }

// A querier is the pool, or a transaction.
type querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

func (d *database) Get(ctx context.Context, keys []string) (engine.Reading, error) {
	return d.get(ctx, d.pool, keys)
}

func (d *database) get(ctx context.Context, from querier, keys []string) (r engine.Reading, err error) {
	asked := make([][]byte, len(keys))
	for i, key := range keys {
		asked[i] = []byte(key)
	}
	var revisions []int64
	var values [][]byte
	if err := from.QueryRow(ctx, d.schema.call("get($1)"), asked).Scan(&r.Settled, &revisions, &values); err != nil {
		return r, d.translate(err)
	}
	r.Entries = make([]engine.Entry, len(keys))
	for i, key := range keys {
		r.Entries[i] = engine.Entry{Key: key, Value: values[i], Revision: revisions[i]}
	}
	return r, nil
}

// Await polls, since LISTEN does not pass a pooler. Changes come in bunches, so it begins eagerly.
func (d *database) Await(ctx context.Context, seen engine.Entry, _ int64) bool {
	const shortest, longest = 25 * time.Millisecond, time.Second
	for pause := shortest; sleep(ctx, pause); pause = min(pause+shortest, longest) {
		r, err := d.Get(ctx, []string{seen.Key})
		if err != nil || r.Entries[0].Revision != seen.Revision {
			return err == nil
		}
	}
	return false
}

// sleep reports whether ctx outlasted the pause.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pause):
		return true
	}
}

// Codes from the appendix "PostgreSQL Error Codes" of its manual.
const (
	foreignKeyViolation = "23503"
	readOnly            = "25006"
	diskFull            = "53100"
)

func (d *database) translate(err error) error {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	switch refusal.Code {
	case foreignKeyViolation:
		return engine.ErrNoLease
	case diskFull:
		return fmt.Errorf("%w: %s", engine.ErrFull, refusal.Message)
	case readOnly:
		d.pool.Reset() // New connections may find the primary.
	}
	return err
}
