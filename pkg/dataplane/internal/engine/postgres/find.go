package postgres

import (
	"context"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

func (d *database) Finder() engine.Finder { return d }

// Find is one statement, since the tags' index gives rows in the table's order, and a page could not say where the next begins.
// The ranges are tested in a form that no index serves, or the server might walk them by key and fetch each row.
func (d *database) Find(ctx context.Context, tags []int16, ranges []engine.Range, visit func(engine.Entry) error) error {
	edges := make([][]byte, 0, 2*len(ranges))
	for _, r := range ranges {
		edges = append(edges, []byte(r.From), []byte(r.End))
	}
	query := "SELECT key, value, revision FROM " + string(d.schema) + ".entries WHERE (SELECT true FROM " + string(d.schema) + ".require_primary())" +
		" AND tags && $1::smallint[] AND width_bucket(key, $2::bytea[]) % 2 = 1"
	rows, _ := d.pool.Query(ctx, query, tags, edges) // The rows have its error.
	var key, value []byte
	var revision int64
	_, err := pgx.ForEachRow(rows, []any{&key, &value, &revision}, func() error {
		return visit(engine.Entry{Key: string(key), Value: value, Revision: revision})
	})
	return d.translate(err)
}

// tagsOf returns an array as text, since arrays of arrays must be rectangular. It is "" for none.
func (d *database) tagsOf(op engine.Op) string {
	if op.Action != engine.ActionPut && op.Action != engine.ActionAdd {
		return ""
	}
	var numbers []string
	for _, tag := range d.tagger(op.Key, []byte(op.Value)) {
		numbers = append(numbers, strconv.Itoa(int(tag)))
	}
	if len(numbers) == 0 {
		return ""
	}
	return "{" + strings.Join(numbers, ",") + "}"
}
