package postgres

import (
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// Step N takes a schema from version N-1 to N. A released step never changes.
//
//go:embed schema/*.sql
var steps embed.FS

const (
	version        = 1
	oldestServer   = 15_0000
	migrateTimeout = 30 * time.Second
)

// A schema's name needs no quotes.
type schema string

var notPlain = regexp.MustCompile(`[^a-z0-9]+`)

// schemaOf returns "kofn" for no name. Others end in a hash, which keeps apart the names that look alike once they are plain and short.
func schemaOf(store string) schema {
	if store == "" {
		return "kofn"
	}
	plain, sum := strings.Trim(notPlain.ReplaceAllString(strings.ToLower(store), "_"), "_"), sha256.Sum256([]byte(store))
	return schema(fmt.Sprintf("kofn_%.40s_%x", plain, sum[:8]))
}

// call returns the statement that calls one of the schema's functions.
func (s schema) call(function string) string { return "SELECT * FROM " + string(s) + "." + function }

// migrate brings the schema to this binary's version, in one transaction.
func (s schema) migrate(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, migrateTimeout)
	defer cancel()
	if found, err := s.version(ctx, conn); err != nil || found == version {
		return err
	}
	return pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock(hashtext($1), 1)", string(s)); err != nil {
			return err
		}
		found, err := s.version(ctx, tx)
		if err != nil {
			return err
		}
		// CREATE SCHEMA IF NOT EXISTS would need the right to create one even if an administrator has.
		var script strings.Builder
		fmt.Fprintf(&script, `DO $$ BEGIN IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = '%[1]s') THEN CREATE SCHEMA %[1]s; END IF; END $$;
			SET LOCAL search_path = %[1]s, pg_temp;`, s)
		for next := found + 1; next <= version; next++ {
			step, err := steps.ReadFile(fmt.Sprintf("schema/%03d.sql", next))
			if err != nil {
				return err
			}
			fmt.Fprintf(&script, "%s\nUPDATE state SET version = %d;", step, next)
		}
		if _, err := tx.Exec(ctx, script.String()); err != nil {
			return fmt.Errorf("setting up the schema %s: %w", s, err)
		}
		return nil
	})
}

// version returns 0 if the schema has no tables, and an error if this binary cannot use it or the server.
func (s schema) version(ctx context.Context, from querier) (found int, err error) {
	const query = `SELECT current_setting('server_version_num')::integer, EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = 'state')`
	var server int
	var exists bool
	if err := from.QueryRow(ctx, query, string(s)).Scan(&server, &exists); err != nil {
		return 0, err
	}
	if server < oldestServer {
		return 0, fmt.Errorf("the server is PostgreSQL %d, and the index needs %d or later", server/1_0000, oldestServer/1_0000)
	}
	if exists {
		err = from.QueryRow(ctx, "SELECT version FROM "+string(s)+".state").Scan(&found)
	}
	if found > version {
		err = fmt.Errorf("the schema %s is at version %d, where this binary reads %d: %w", s, found, version, engine.ErrNewerVersion)
	}
	return found, err
}
