package mover

import (
	"hash/fnv"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

const (
	// Each mover gets several ranges, far apart, so that the work on one bucket is shared too.
	rangesEach, mostRanges = 16, 256
	// A survey's sample has at most about mostSamples positions, each of at most positionBytes.
	mostSamples, positionBytes = 256, 200
	// New bounds cost every mover a survey, so the old ones stay until the busiest has this many times what it would have.
	unevenEnough = 1.15
)

// A share is one mover's part of the work.
type share struct {
	// spans are the holders that it surveys and moves, in order.
	spans []records.Span
	// digest is the same for two shares if a survey of one counts for the other.
	digest uint64
	// It audits every movers-th node, from number on.
	number, movers int
}

// shareOf returns false for a mover that the assignment does not name.
func shareOf(a *records.Assignment, mover uint64) (share, bool) {
	s := share{number: slices.Index(a.Movers, mover), movers: len(a.Movers)}
	if s.number < 0 {
		return s, false
	}
	bounds := a.Bounds
	if s.movers == 1 { // It reads all in one go.
		bounds = nil
	}
	edges := slices.Concat([]string{""}, bounds, []string{""})
	for i := s.number; i <= len(bounds); i += s.movers {
		s.spans = append(s.spans, records.Span{From: edges[i], End: edges[i+1]})
	}
	s.digest = digestOf(s.spans)
	return s, true
}

// has reports whether a node, or a bucket by its hash, is this mover's.
func (s share) has(number int) bool { return number%s.movers == s.number }

func digestOf(spans []records.Span) uint64 {
	var text []byte
	for _, span := range spans {
		text = appendText(appendText(text, span.From), span.End)
	}
	hash := fnv.New64a()
	hash.Write(text)
	return hash.Sum64()
}

// A sampler sums up where the work lies in some spans, in bounded memory.
type sampler struct {
	// bySpan keeps a sample from standing for holders on both sides of another mover's range.
	bySpan [][]records.Stretch
	count  int
	// A sample takes in holders until it weighs stride.
	stride, total int64
}

func (s *sampler) beginSpan() { s.bySpan = append(s.bySpan, nil) }

// add takes the holders of a span in order.
func (s *sampler) add(position func() string, size int64) {
	samples, weight := &s.bySpan[len(s.bySpan)-1], size+layout.LeastMoveBytes
	s.total += weight
	if last := len(*samples) - 1; last >= 0 && (*samples)[last].Weight < s.stride {
		(*samples)[last].Weight += weight
		return
	}
	at := position()
	*samples = append(*samples, records.Stretch{Position: at[:min(len(at), positionBytes)], Weight: weight})
	if s.count++; s.count > mostSamples+len(s.bySpan) {
		s.halve()
	}
}

func (s *sampler) halve() {
	s.count = 0
	for i, samples := range s.bySpan {
		merged := samples[:0]
		for pair := range slices.Chunk(samples, 2) {
			merged = append(merged, records.Stretch{Position: pair[0].Position, Weight: weigh(pair)})
		}
		s.bySpan[i], s.count = merged, s.count+len(merged)
	}
	s.stride = s.total / int64(s.count)
}

func (s *sampler) samples() []records.Stretch { return slices.Concat(s.bySpan...) }

func weigh(samples []records.Stretch) (weight int64) {
	for _, s := range samples {
		weight += s.Weight
	}
	return weight
}

// rebound returns bounds that give the movers even work: the old ones, if they are nearly as good as any. It sorts the samples.
func rebound(old []string, samples []records.Stretch, movers int) []string {
	slices.SortFunc(samples, func(a, b records.Stretch) int { return strings.Compare(a.Position, b.Position) })
	rounds := max(min(rangesEach, mostRanges/movers), 1)
	each := float64(weigh(samples)) / float64(rounds*movers)
	var bounds []string
	loads := make([]int64, movers)
	for i, sample := range samples {
		// A range ends once its mover has what it should by this round, so one that got too much gets less in the next.
		mover, round := len(bounds)%movers, len(bounds)/movers+1
		full := float64(loads[mover]+sample.Weight/2) > float64(round)*each
		if full && i > 0 && sample.Position > samples[i-1].Position && len(bounds)+1 < rounds*movers {
			bounds = append(bounds, sample.Position)
		}
		loads[len(bounds)%movers] += sample.Weight
	}
	if float64(heaviest(old, samples, movers)) > unevenEnough*float64(slices.Max(loads)) {
		return bounds
	}
	return old
}

// heaviest returns the most work that some bounds give to one mover.
func heaviest(bounds []string, samples []records.Stretch, movers int) int64 {
	loads := make([]int64, movers)
	for _, sample := range samples {
		at, begins := slices.BinarySearch(bounds, sample.Position)
		if begins {
			at++
		}
		loads[at%movers] += sample.Weight
	}
	return slices.Max(loads)
}
