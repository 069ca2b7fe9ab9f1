package member

import (
	"os"
	"sync"
	"syscall"

	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/storage/backend"
	"go.etcd.io/etcd/server/v3/storage/wal"
)

// maxQuota is etcd's own recommended limit.
const maxQuota = 8 << 30

// quotaFor returns the most that a database may take of a volume. That leaves room for the second
// copy that defragmenting makes, or that a peer's snapshot brings, and for etcd's log.
//
// A file that is already well beyond that grew on a larger volume, or under a release whose quota
// was always 8 GiB. It keeps what room there is, so that an upgrade does not stop its writes.
func quotaFor(volume, file int64) int64 {
	if quota := min(volume/10*4, maxQuota); file <= quota+quota/20 {
		return quota
	}
	return min(volume/10*8, maxQuota)
}

// A quota is a member's. It is safe for concurrent use.
type quota struct {
	mu sync.Mutex
	// database is what the member had at the last update. A peer's snapshot replaces it.
	database backend.Backend
	// inherited is the quota with which that came, until the file has shrunk to fit the usual one.
	inherited, bytes int64
}

func (q *quota) update(volume int64, database backend.Backend) int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	usual := quotaFor(volume, 0)
	if database != q.database {
		q.database, q.inherited = database, quotaFor(volume, database.Size())
	}
	if _, admit := softLimits(usual); database.Size() < admit {
		q.inherited = 0
	}
	q.bytes = max(usual, q.inherited)
	return q.bytes
}

func (q *quota) load() int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.bytes
}

// softLimits returns the bytes in use from which clients are refused, and below which they are let in again.
// The rest of the quota is for the mover, and for deletions, whose old records stay until the next compaction.
func softLimits(quota int64) (refuse, admit int64) { return quota / 100 * 90, quota / 100 * 87 }

// volumeSize returns the size of the file system that holds a directory.
func volumeSize(dir string) (int64, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(dir, &stat); err != nil {
		return 0, &os.PathError{Op: "statfs", Path: dir, Err: err}
	}
	return int64(stat.Blocks * uint64(stat.Bsize)), nil
}

var fitLogOnce sync.Once

// fitLog shrinks etcd's log to fit a small volume. etcd keeps six files of it, and all entries since its last snapshot.
func fitLog(config *embed.Config, volume int64) {
	const largeEntry = 16 << 10 // an object with all the headers that S3 allows
	config.SnapshotCount = min(config.SnapshotCount, uint64(max(volume/10/largeEntry, 100)))
	// The files' size is a variable of etcd's, so the first member of a process chooses it for all.
	fitLogOnce.Do(func() { wal.SegmentSizeBytes = min(wal.SegmentSizeBytes, max(volume/64, 1<<20)) })
}
