// Package gather decides how long a platter's small writes wait for others to share their sync.
// A chunk node and the simulator both run it, and the planner reckons with its outcome.
package gather

import "math"

const (
	// memory is about how many writes, or commits, the averages go back.
	memory = 16
	// crowded is the share of writes that must find company. Below it, a wait would seldom gather any.
	crowded = 0.5
	// longest bounds a wait, in seconds, so that a stalled disk is not kept idle once it recovers.
	longest = 0.02
	// enough is the size of a batch that takes a platter as long to write as to seek to.
	enough = 512 << 10
)

// A Pacer follows the writes of one disk. Its zero value has none wait.
type Pacer struct{ company, commit float64 }

// Arrived notes a write, and whether it found others that were not yet durable.
func (p *Pacer) Arrived(company bool) {
	if p.company -= p.company / memory; company {
		p.company += 1.0 / memory
	}
}

// Committed notes the seconds that a batch took, from asking for its turn.
func (p *Pacer) Committed(seconds float64) {
	p.commit += (min(seconds, longest) - p.commit) / memory
}

// Wait returns the seconds for which a batch of so many bytes stays open: none if writers
// mostly come alone or it is large, and otherwise the time of a commit.
func (p *Pacer) Wait(bytes int64) float64 {
	if p.company < crowded || bytes >= enough {
		return 0
	}
	return p.commit
}

// Sharing returns how many writes of so many bytes share a commit on average, if they arrive at random and the disk
// does nothing else. A batch has those that arrived during the last commit, or else the next to come, and those that it waits for.
func Sharing(rate, commit float64, bytes int64, waits bool) float64 {
	none := math.Exp(-rate * commit)
	batch := rate*commit + none
	if p := (Pacer{company: 1 - none/batch, commit: min(commit, longest)}); waits {
		batch += rate * p.Wait(int64(batch*float64(bytes)))
	}
	return batch
}
