// Package testport finds loopback ports for tests of servers that must know their address before they listen.
package testport

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
)

// The ports lie below those that systems give to connections and to listeners on
// port 0, so that one stays free while its server restarts.
const first, count = 12000, 18000

var (
	origin = rand.N(count)
	given  atomic.Int64
)

// Free returns an address that nothing listens on, and that this process has not been given lately.
func Free(t testing.TB) string {
	for range count {
		address := fmt.Sprint("127.0.0.1:", first+(origin+int(given.Add(1)))%count)
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address); err == nil && listener.Close() == nil {
			return address
		}
	}
	t.Error("no loopback port is free")
	return ""
}
