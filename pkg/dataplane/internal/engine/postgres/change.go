package postgres

import (
	"context"
	"fmt"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

func (d *database) Apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	// None is nil, which would be NULL.
	compared, revisions, empty := [][]byte{}, []int64{}, [][]byte{}
	for _, c := range conditions {
		if c.Prefix {
			empty = append(empty, []byte(c.Key))
		} else {
			compared, revisions = append(compared, []byte(c.Key)), append(revisions, c.Revision)
		}
	}
	actions, keys, values := make([]int16, len(ops)), make([][]byte, len(ops)), make([][]byte, len(ops))
	leases, imported, tags := make([]int64, len(ops)), make([]int64, len(ops)), make([]string, len(ops))
	for i, op := range ops {
		actions[i], keys[i], values[i], leases[i], imported[i] = int16(op.Action), []byte(op.Key), []byte(op.Value), op.Lease, op.Revision
		tags[i] = d.tagsOf(op)
	}
	return commit[bool](ctx, d, "apply($1, $2, $3, $4, $5, $6, $7, $8, $9)", compared, revisions, empty, actions, keys, values, leases, imported, tags)
}

// Settle takes two statements, so that other changes do not wait for its commit.
func (d *database) Settle(ctx context.Context) (int64, error) {
	var revision int64
	if err := d.pool.QueryRow(ctx, d.schema.call("await_changes()")).Scan(&revision); err != nil {
		return 0, d.translate(err)
	}
	return commit[int64](ctx, d, "settle($1)", revision)
}

func (d *database) SkipTo(ctx context.Context, revision int64) error {
	sequence := string(d.schema) + ".revisions"
	_, err := d.pool.Exec(ctx, "SELECT setval('"+sequence+"', $1) FROM "+sequence+" WHERE last_value < $1", revision)
	return d.translate(err)
}

// commit calls a function that writes. If the wait for a standby is cancelled, or the server shuts down
// meanwhile, the only sign is a warning in the server's language, so any warning makes the outcome unknown.
func commit[T bool | int64](ctx context.Context, d *database, function string, args ...any) (T, error) {
	var result, none T
	conn, err := d.pool.Acquire(ctx)
	if err != nil {
		return none, err
	}
	defer conn.Release()
	warned := d.warnings.listen(conn.Conn().PgConn())
	err = conn.QueryRow(ctx, d.schema.call(function), args...).Scan(&result)
	if warning := warned(); warning != "" && err == nil {
		err = fmt.Errorf("the commit may not have reached a standby: %s", warning)
	}
	if err != nil {
		return none, d.translate(err)
	}
	return result, nil
}

type warnings struct {
	mu   sync.Mutex
	last map[*pgconn.PgConn]string
}

// listen keeps a connection's warnings until stop is called, which returns the last or "".
func (w *warnings) listen(conn *pgconn.PgConn) (stop func() string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.last == nil {
		w.last = map[*pgconn.PgConn]string{}
	}
	w.last[conn] = ""
	return func() string {
		w.mu.Lock()
		defer w.mu.Unlock()
		defer delete(w.last, conn)
		return w.last[conn]
	}
}

func (w *warnings) note(conn *pgconn.PgConn, notice *pgconn.Notice) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if _, listening := w.last[conn]; listening && notice.SeverityUnlocalized == "WARNING" {
		w.last[conn] = notice.Message
	}
}
