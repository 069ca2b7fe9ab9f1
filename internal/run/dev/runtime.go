package dev

import (
	"os"
	"runtime"
	"sync"
)

// shareProcess fits Go's runtime to a process that has all the roles and the planner. GOMAXPROCS, GOGC and GOMEMLIMIT win if set.
// It keeps a ballast that is never touched, so takes no memory, but lets as much garbage gather between two collections.
var shareProcess = sync.OnceValue(func() (ballast []byte) {
	// The kernel, and not Go, should share the processors between requests and the planner's two goroutines.
	// While every thread is busy, Go looks at the network only every 10 ms, which the tuner would then measure.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
	}
	// A small store's heap would be collected twice a second, which sets the p99 of reads from the page cache.
	// A higher GOGC would multiply the heap of a large store's index too.
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		ballast = make([]byte, 128<<20)
	}
	return ballast
})
