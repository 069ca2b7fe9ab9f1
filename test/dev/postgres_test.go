package dev

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

func TestAStoreWithItsIndexInPostgreSQL(t *testing.T) {
	uri, s := testpostgres.Start(t).URI(), newStore(t, manifest(6, "1s"))
	secret := strings.TrimPrefix(url.UserPassword("", testpostgres.Password).String(), ":")
	keepsSecret := func(what, text string) {
		if strings.Contains(text, secret) || strings.Contains(text, testpostgres.Password) {
			t.Errorf("%s shows the password: %s", what, text)
		}
	}
	refuses := func(s *store, cause string, flags ...string) {
		t.Helper()
		output, err := s.Command(flags...).CombinedOutput()
		if keepsSecret("an error", string(output)); err == nil || !strings.Contains(string(output), cause) {
			t.Errorf("got %v and %q, want %q", err, output, cause)
		}
	}
	refuses(s, "password authentication failed", "--index-url", strings.Replace(uri, secret, secret+"x", 1))

	s.Start("--index-url", uri, "--processes")
	expect.Value(s.client().CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: new(bucket)}))
	files := goFiles(t, "sort")
	delete(files, "bin/go")
	s.each(files, put)
	keepsSecret("the status", s.Page("/status")+s.Page("/metrics"))
	for role, pid := range s.PIDs {
		args, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)) // Only Linux has it.
		keepsSecret("the command line of "+role, string(args))
	}
	if info := expect.Value(os.Stat(filepath.Join(s.Dir, "index-url"))); info.Mode().Perm() != 0o600 || s.PIDs["index"] != 0 {
		t.Errorf("the URL's file has the mode %v, and the roles are %v", info.Mode(), s.PIDs)
	}
	s.Stop()

	refuses(s, "give --index-url")
	refuses(newStore(t, manifest(6, "1s")), "the database holds a store that is not in", "--index-url", uri)
	s.Start("--index-url", uri)
	s.each(files, verify)
	if output, err := testkit.Command(t.Context(), "fsck", "--deep", "--dir", s.Dir).CombinedOutput(); err != nil {
		t.Errorf("fsck: %v\n%s", err, output)
	}
}

func TestAStoreMovesItsIndexToPostgreSQL(t *testing.T) {
	uri, s, urlFile := testpostgres.Start(t).URI(), newStore(t, manifest(6, "1s")), filepath.Join(t.TempDir(), "url")
	// Only the command has the password, in its environment.
	expect.NoError(t, os.WriteFile(urlFile, []byte("postgres://app@"+uri[strings.LastIndex(uri, "@")+1:]), 0o600))
	s.Start()
	files := goFiles(t, "sort")
	delete(files, "bin/go")
	s.upload(files)
	stop := s.keepBusy(files)
	migrate := testkit.Command(t.Context(), "migrate", "--dir", s.Dir, "--to-url-file", urlFile)
	migrate.Env = append(migrate.Environ(), "PGPASSWORD="+testpostgres.Password)
	if output, err := migrate.CombinedOutput(); err != nil || !strings.Contains(string(output), "The index is in PostgreSQL") {
		t.Fatalf("migrate: %v\n%s", err, output)
	}
	s.Eventually("status shows the database", func() bool { return strings.Contains(s.Page("/status"), "IndexDurable") })
	stop()
	s.Stop()

	if output, err := s.Command().CombinedOutput(); err == nil || !strings.Contains(string(output), "give --index-url") {
		t.Errorf("a start without the flag gave %v and %q", err, output)
	}
	s.Start("--index-url", uri)
	s.each(files, verify)
}
