package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/role"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/units"
)

// A Destination is the database that an index moves to, and the store's prefix there.
type Destination struct{ URLFile, TLSDir, Prefix string }

// Migrate moves the index from etcd to PostgreSQL. from is the target that the store was opened at.
func (s Store) Migrate(ctx context.Context, from Target, to Destination) error {
	database, err := role.ReadDatabase(to.URLFile, "--to-url-file", to.TLSDir, "--to-tls-dir")
	switch {
	case to.URLFile == "":
		err = errors.New("give --to-url-file, a file with the database's postgres:// URL")
	case from.Dir != "" && to.Prefix+to.TLSDir != "":
		err = errors.New("kofn dev knows only a URL, so --dir goes with neither --to-prefix nor --to-tls-dir; name an authority with sslrootcert")
	case err == nil:
		err = database.Check()
	}
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	meter := progress.Start(s.std.Err, "migrating")
	done, err := s.store.Index.Migrate(ctx, database, cmp.Or(to.Prefix, from.Access.Index.Prefix), func(at index.Migration) {
		meter.SetPhase(fmt.Sprintf("%d records copied, %d verified", at.Copied, at.Verified))
	})
	if meter.Stop(); err != nil {
		return fmt.Errorf("%w\nNothing is lost. The same command goes on from here", err)
	}
	if done.Pause == 0 {
		fmt.Fprintln(s.std.Out, "The index had already moved to PostgreSQL.")
	} else {
		fmt.Fprintf(s.std.Out, "The index is in PostgreSQL. %d records were verified, and writes paused for %s.\n", done.Verified, units.Seconds(done.Pause.Seconds()))
	}
	if from.Dir == "" {
		fmt.Fprintln(s.std.Out, "Keep etcd until each gateway and mover has been restarted with --index-url-file.")
		return nil
	}
	fmt.Fprintln(s.std.Out, "From its next start, give kofn dev that URL as --index-url.")
	url, err := database.WithPassword()
	if err != nil {
		return err
	}
	return dev.NoteIndexURL(from.Dir, url)
}
