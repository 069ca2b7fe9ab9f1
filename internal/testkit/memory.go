package testkit

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// Memory returns a size in bytes, such as "VmHWM" or "RssAnon", from Linux's account of a process.
func Memory(t testing.TB, pid int, field string) int64 {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	expect.NoError(t, err)
	_, rest, _ := strings.Cut(string(status), "\n"+field+":")
	var kib int64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		t.Fatalf("the %s of process %d: %v", field, pid, err)
	}
	return kib << 10
}
