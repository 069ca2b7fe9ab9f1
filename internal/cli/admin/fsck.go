package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
)

// Fsck compares the index with the nodes, and fails unless the store is clean.
func (s Store) Fsck(ctx context.Context, deep, asJSON bool) error {
	meter := progress.Start(s.std.Err, "checking")
	result, err := s.store.Check(ctx, deep)
	if meter.Stop(); err != nil {
		return err
	}
	if asJSON {
		err = cli.PrintJSON(s.std.Out, result)
	} else {
		printCheck(s.std.Out, result)
	}
	if err == nil && !result.Clean() {
		err = errors.New("the store is not clean")
	}
	return err
}

func printCheck(w io.Writer, r *mover.Result) {
	for _, flaw := range r.Flaws {
		fmt.Fprintf(w, "%q", flaw.Bucket+"/"+flaw.Key)
		if flaw.Part != 0 {
			fmt.Fprintf(w, " part %d", flaw.Part)
		}
		if len(flaw.Nodes) > 0 {
			fmt.Fprintf(w, ": lacks its chunks on nodes %v", flaw.Nodes)
		}
		if flaw.Problem != "" {
			fmt.Fprintf(w, ": UNREADABLE: %s", flaw.Problem)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "%d objects in %d chunks: %d unreadable, %d chunks missing, %d chunks that no record names.\n",
		r.Objects, r.Chunks, r.Unreadable, r.Missing, r.Orphans)
	var silent []int
	for _, node := range r.DownNodes {
		if problem, answered := r.FailedDisks[node]; answered {
			fmt.Fprintf(w, "FAILED DISK: %q\n", problem)
		} else {
			silent = append(silent, node)
		}
	}
	if len(silent) > 0 {
		fmt.Fprintf(w, "Nodes %v do not answer, or have another store's volume.\n", silent)
	}
	if r.BadRecords != "" {
		fmt.Fprintf(w, "In the index, %s.\n", r.BadRecords)
	}
	switch {
	case r.Hold != nil && r.Hold.Unfinished:
		fmt.Fprintf(w, "The %s begun at %s is unfinished.\n", r.Hold.Reason, r.Hold.Since.Format(time.RFC3339))
	case r.Hold != nil:
		fmt.Fprintf(w, "The index is held for a %s, since %s. See \"kofn recover --help\".\n", r.Hold.Reason, r.Hold.Since.Format(time.RFC3339))
	case r.Clean():
		fmt.Fprintln(w, "The store is clean.")
	case r.Unreadable == 0 && len(r.DownNodes) == 0:
		fmt.Fprintln(w, "Every object can be read, and the mover mends the rest by itself.")
	}
}
