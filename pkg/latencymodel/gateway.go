package latencymodel

// callBytes is the payload that takes as much processor time as a call to a chunk node does when it
// is empty. BenchmarkRead in pkg/dataplane/chunk measures both.
const callBytes = 64 << 10

// Work is what it takes of processors to make some calls to chunk nodes and move some bytes, in bytes.
func Work(calls int, bytes int64) int64 { return int64(calls)*callBytes + bytes }

// Gateways is what a store's gateways, index and network add to a request, as measured.
type Gateways struct {
	// Read is the time that a read spends elsewhere than at a disk or waiting for a thread: a
	// random part, and a part that grows with the [Work] of its first stripe.
	Read Disk
	// Commit is the time in which the index takes a write's record. Its size costs nothing.
	Commit Disk
	// Capacity is the Work a second that would fill the processors of all gateways. Zero is no limit.
	Capacity float64
	// Busy is the share of Capacity that was in use while Read was measured.
	Busy float64
}

// At returns Read for processors that are busy for the given share of the time. They are a processor-sharing
// queue, in which a request's mean time is its own work over the share that is idle, whatever the law of that work.
func (g Gateways) At(busy float64) Disk {
	const fullest = 0.95
	return g.Read.Slowed((1 - min(g.Busy, fullest)) / (1 - min(busy, fullest)))
}
