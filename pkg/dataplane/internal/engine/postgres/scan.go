package postgres

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A page ends at pageRows entries, or once their values have pageBytes.
const (
	pageRows  = 2000
	pageBytes = 1 << 20
)

func (d *database) Scan(ctx context.Context, r engine.Range) engine.Stream {
	return &pages{ctx: ctx, database: d, from: d.pool, rest: r}
}

// pages reads a range a statement at a time, so a slow reader holds no connection and delays no vacuum.
type pages struct {
	ctx      context.Context
	database *database
	from     querier
	rest     engine.Range
}

func (p *pages) Next() (entries []engine.Entry, more bool, err error) {
	r, most := p.rest, min(cmp.Or(p.rest.Expect, pageRows), pageRows)
	rows, _ := p.from.Query(p.ctx, "SELECT key, value, revision FROM "+string(p.database.schema)+".scan($1, $2, $3, $4, $5, $6)", // The rows have its error.
		[]byte(r.From), []byte(r.End), most, pageBytes, []byte(r.Delimiter), r.Offset)
	var key, value []byte
	var revision int64
	var size int
	if _, err := pgx.ForEachRow(rows, []any{&key, &value, &revision}, func() error {
		entries, size = append(entries, engine.Entry{Key: string(key), Value: value, Revision: revision}), size+len(value)
		return nil
	}); err != nil {
		return nil, false, p.database.translate(err)
	}
	p.rest.From = string(key) + "\x00"
	return entries, len(entries) == most || size >= pageBytes, nil
}

func (p *pages) Close() {}

// A snapshot is a transaction. It has a connection to itself until it is closed.
type snapshot struct {
	database *database
	tx       pgx.Tx
}

func (d *database) Snapshot(ctx context.Context, key string) (engine.Snapshot, engine.Entry, error) {
	// The server ends the transaction of a client that has gone without a word.
	const begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL idle_in_transaction_session_timeout = '1min'"
	tx, err := d.pool.BeginTx(ctx, pgx.TxOptions{BeginQuery: begin})
	if err != nil {
		return nil, engine.Entry{}, d.translate(err)
	}
	s := snapshot{d, tx}
	r, err := d.get(ctx, tx, []string{key})
	if err != nil {
		s.Close()
		return nil, engine.Entry{}, err
	}
	return s, r.Entries[0], nil
}

func (s snapshot) Scan(ctx context.Context, r engine.Range) engine.Stream {
	return &pages{ctx: ctx, database: s.database, from: s.tx, rest: r}
}

func (s snapshot) Close() {
	ctx, cancel := context.WithTimeout(s.database.open, time.Second)
	defer cancel()
	_ = s.tx.Rollback(ctx) // If it fails, the connection is closed.
}
