package latencymodel

// callBytes is the payload that takes as much processor time as a call to a chunk node does when it
// is empty. BenchmarkRead in pkg/dataplane/chunk measures both.
const callBytes = 64 << 10

// Work is what a request takes of processors, in bytes, if it makes some calls to chunk nodes and moves
// some bytes. The client's call, and that to the index, count as two more.
func Work(calls int, bytes int64) int64 { return int64(calls+2)*callBytes + bytes }

// Gateways is what a store's gateways, index and network add to a request, as measured.
type Gateways struct {
	// Read is the time that a read spends elsewhere than at a disk or waiting for a thread: a
	// random part, and a part that grows with the [Work] of its first stripe.
	Read Disk
	// ReadWork is the mean Work of the reads that were measured, or zero if that is unknown.
	ReadWork float64
	// Commit is the time in which the index takes a write's record. Its size costs nothing.
	Commit Disk
	// Capacity is the Work a second that would fill the processors of all gateways. Zero is no limit.
	Capacity float64
	// Busy is the share of Capacity that was in use while Read was measured.
	Busy float64
}

// At returns Read for processors that are busy for the given share of the time, with reads of the given mean Work.
// They are a processor-sharing queue, in which a request's mean time is its own over the share that is idle, whatever
// the law of the work. The random part is mostly a wait behind other reads, so it grows with the time that a fast one takes.
func (g Gateways) At(busy, work float64) Disk {
	const fullest = 0.95
	read := g.Read
	if g.ReadWork > 0 && read.Bandwidth > 0 {
		fixed := Quantile(read.Setup, 0.1)
		read.Setup = scaled{read.Setup, (fixed + work/read.Bandwidth) / (fixed + g.ReadWork/read.Bandwidth)}
	}
	return read.Slowed((1 - min(g.Busy, fullest)) / (1 - min(busy, fullest)))
}
