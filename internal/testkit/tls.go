package testkit

import (
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/test/expect"
)

// TLSDir returns a directory with a new authority, and its certificate for 127.0.0.1.
func TLSDir(t testing.TB) string {
	t.Helper()
	bundle, _, err := pki.Ensure(pki.Bundle{}, []string{"127.0.0.1"}, time.Now())
	expect.NoError(t, err)
	dir := t.TempDir()
	expect.NoError(t, bundle.WriteDir(dir))
	return dir
}
