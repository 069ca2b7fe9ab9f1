package mover

import "time"

// A Result is what a check found.
type Result struct {
	Objects int64 `json:"objects"`
	Chunks  int64 `json:"chunks"`
	// DownNodes did not answer or have a failed disk, so their chunks count as missing.
	DownNodes []int `json:"downNodes"`
	// FailedDisks says what is wrong with each of those that answered.
	FailedDisks map[int]string `json:"failedDisks,omitempty"`
	// BadRecords is set if some records cannot be decoded. Those of objects count as Unreadable, and no orphan can be told.
	BadRecords string `json:"badRecords,omitempty"`
	// Missing counts chunks that are absent, damaged or out of reach.
	Missing int64 `json:"missingChunks"`
	// Unreadable counts the objects and parts that cannot be read whole.
	Unreadable int64 `json:"unreadable"`
	// Orphans counts chunks that no record names and no writer can still name. The mover sweeps them.
	Orphans int64 `json:"orphanChunks"`
	// Hold is set while the index is held, when orphans may be data that it does not know of.
	Hold *Hold `json:"hold,omitempty"`
	// Flaws lists the first objects that have something missing.
	Flaws []Flaw `json:"flaws"`
}

// A Hold keeps the mover from deleting anything while the index is being recovered.
type Hold struct {
	// Reason is what began it, such as "restore".
	Reason string    `json:"reason"`
	Since  time.Time `json:"since"`
	// Unfinished says that records are still being added, or that this was cut short.
	Unfinished bool `json:"unfinished"`
}

// A Flaw is an object, or a part of one, with something missing.
type Flaw struct {
	Bucket string `json:"bucket"`
	Key    string `json:"key"`
	Part   int    `json:"part,omitempty"`
	// VersionID is "" for a null version, and for a part.
	VersionID string `json:"versionId,omitempty"`
	// Nodes should hold a chunk of it, and do not.
	Nodes []int `json:"nodes"`
	// Problem says why it cannot be read, or is "" if it can.
	Problem string `json:"problem,omitempty"`
}

// Clean reports whether nothing is missing, nothing has leaked, and the index is not held.
func (r *Result) Clean() bool {
	return len(r.DownNodes) == 0 && r.Missing == 0 && r.Unreadable == 0 && r.Orphans == 0 && r.BadRecords == "" && r.Hold == nil
}
