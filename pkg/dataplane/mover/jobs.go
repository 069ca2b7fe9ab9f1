package mover

import (
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// A lane has room of its own, so that a repair never waits for a paced move.
type lane int

const (
	repairs lane = iota
	routine
	lanes
)

// Jobs are done in order of rank: repairs, from the most endangered, then promotions, from the hottest, then
// re-encoding, rebalancing and demotions. What seems beyond repair goes last, where it holds nothing up.
const (
	promoteRank  = 8 // A repair's rank is how many more nodes it can lose.
	reencodeRank = iota + promoteRank + 7
	rebalanceRank
	demoteRank
	hopelessRank
	ranks
)

var laneRanks = [lanes][2]int{repairs: {0, promoteRank}, routine: {promoteRank, ranks}}

func (v *verdict) rank() int {
	switch {
	case v.tolerance < 0:
		return hopelessRank
	case v.reason == repair:
		return min(v.tolerance, promoteRank-1)
	case v.reason == promote:
		return max(reencodeRank-1-v.excess, promoteRank)
	case v.reason == demote:
		return demoteRank
	case v.reason == reencode:
		return reencodeRank
	default:
		return rebalanceRank
	}
}

// A job is an extent that should move.
type job struct {
	ref  records.Ref
	lane lane
	// survey found it, and counted it with that class and encoded extent.
	survey  *survey
	class   string
	counted []byte
	// twin, unless nil, is the other surveyor's job for the same record, which this one does too.
	twin *job
}

// replacing returns the job as the successor of one that has not been done.
func (j job) replacing(old *job) job {
	if old == nil {
		return j
	}
	if old.survey.by != j.survey.by {
		j.twin = &job{ref: old.ref, survey: old.survey, class: old.class, counted: old.counted}
	} else if j.twin == nil {
		j.twin = old.twin
	}
	return j
}

// A jobQueue holds all the jobs of a survey, however many, so that the index is read once for them all.
type jobQueue struct{ spool *scratch.Spool }

func (q jobQueue) add(rank int, ref records.Ref, label *records.Label) error {
	counted, err := label.Extent.MarshalCBOR()
	if err != nil {
		return err
	}
	return q.spool.Add(rank, append(appendText(appendRef(nil, ref), label.Class), counted...))
}

func (q jobQueue) count(l lane) (count int) {
	for rank := laneRanks[l][0]; rank < laneRanks[l][1]; rank++ {
		count += q.spool.Len(rank)
	}
	return count
}

// take removes the first job of a lane that has one.
func (q jobQueue) take(l lane) (job, error) {
	rank := laneRanks[l][0]
	for q.spool.Len(rank) == 0 {
		rank++
	}
	record, err := q.spool.Take(rank)
	if err != nil {
		return job{}, err
	}
	j := job{lane: l}
	j.ref, record = cutRef(record)
	j.class, record = cutText(record)
	j.counted = slices.Clone(record)
	return j, nil
}

func (q jobQueue) close() { q.spool.Close() }
