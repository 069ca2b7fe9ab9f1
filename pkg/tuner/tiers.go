package tuner

import (
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// splits returns those that a class may be planned with. That is the one which it has while its heat is not known, as after a restart,
// and while a scan hides all others, unless it misses its SLO.
func (s *step) splits(c planner.Class) []tiering.Split {
	heat, code := s.Classes[c.Name].Heat, s.Plan.Classes[c.Name].Code
	switch {
	case c.Tiering.To == "":
		return nil
	case code.Tiered() && (!heat.Settled || len(heat.Splits) == 0 && s.watches[c.Name].missing.IsZero()):
		return []tiering.Split{code.Cold.Split}
	}
	return heat.Splits
}

// hotShare is the least of a class's bytes that some split leaves hot.
func hotShare(splits []tiering.Split) float64 {
	if len(splits) == 0 {
		return 1
	}
	return 1 - float64(splits[len(splits)-1].Bytes)/100
}

// warming reports whether a class misses its SLO while more of its reads are cold than were planned. The
// movers mend that by themselves, unless the reads have spread for good, which shows within two half-lives.
func (s *step) warming(class string) bool {
	heat, code, since := s.Classes[class].Heat, s.Plan.Classes[class].Code, s.watches[class].missing
	return code.Tiered() && 100*heat.ColdReads > float64(code.Cold.Reads) && !since.IsZero() && s.Now.Sub(since) < 2*heat.HalfLife
}

// chosenFor reports whether a class's code was chosen for its declarations. To turn tiering on is no reason to
// choose anew: nothing is known of the heat yet, and the data would move again once something is.
func (s *step) chosenFor(class planner.Class) bool {
	spec, plain := s.memory.Classes[class.Name].Spec, class
	plain.Tiering.To = ""
	return spec == classPrint(&s.Declared, class) || spec == classPrint(&s.Declared, plain) && !s.Classes[class.Name].Heat.Settled
}

// cooling reports whether some class's objects are still going cold, so that its reads say too little of its split.
func (s *step) cooling() bool {
	return slices.ContainsFunc(s.planned(), func(c planner.Class) bool {
		heat, code := s.Classes[c.Name].Heat, s.Plan.Classes[c.Name].Code
		return code.Tiered() && heat.ColdBytes < (1-likeLoad)*float64(code.Cold.Bytes)/100 && 100*heat.ColdReads < (1-likeLoad)*float64(code.Cold.Reads)
	})
}

// asItStands returns a class's code with the cold bytes that its reads allow now, which may be far fewer than when it was chosen.
func asItStands(c planner.Class, code planner.Code) planner.Code {
	code.Cold.Bytes = 0
	for _, split := range c.Tiering.Splits {
		if split.Reads <= code.Cold.Reads {
			code.Cold.Bytes = split.Bytes
		}
	}
	return code
}
