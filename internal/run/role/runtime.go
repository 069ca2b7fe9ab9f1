package role

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
)

// OwnProcess fits Go's runtime to a role that has the process to itself, and
// returns the metrics of that process. GOMAXPROCS, GOGC and GOMEMLIMIT win if set.
func OwnProcess(r Role) prometheus.Gatherer {
	unset := func(variable string) bool { return os.Getenv(variable) == "" }
	switch r := r.(type) {
	case *Index:
		return prometheus.DefaultGatherer // etcd's own metrics are there.
	case *Chunk:
		// One core outruns a spinning disk. With a second one idle, the runtime polls
		// every 20 µs while a read blocks, which costs more than the read does.
		if r.Disk == "hdd" && unset("GOMAXPROCS") {
			runtime.GOMAXPROCS(1)
		}
	case *Gateway:
		// The manual allows 96 MiB for connections, requests and garbage. Go's limit is soft, so it is set below that.
		const overhead = 64 << 20
		if unset("GOMEMLIMIT") {
			debug.SetMemoryLimit(r.Memory + overhead)
		}
		// The limit bounds the heap, so there is no need to collect as often as Go would.
		if unset("GOGC") {
			debug.SetGCPercent(400)
		}
	}
	process := prometheus.NewRegistry()
	process.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return process
}
