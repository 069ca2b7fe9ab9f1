package extent

import (
	"cmp"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// readers are the reads of one class's sample, or of the rest of it.
type readers struct {
	class   string
	sampled bool
}

// A readRule is how the extents of one class are read.
type readRule struct {
	strategy scheduler.Strategy
	// extra is the fan-out beyond k, which carries over to extents in other codes.
	extra     int
	hedgeTiny bool
	level     scheduler.Level
	timeout   time.Duration
}

const (
	fetchTimeout = 10 * time.Second
	// defaultHedge is for a class that the configuration gives no delay, or does not have.
	defaultHedge = 250 * time.Millisecond
)

var (
	plainRead = readRule{strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, HedgeDelay: defaultHedge.Seconds()}, timeout: fetchTimeout}
	// Background reads wait behind all others, so they are given longer.
	backgroundRead = readRule{strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, HedgeDelay: 2}, level: scheduler.Background, timeout: time.Minute}
)

func readRules(classes []records.Class) map[readers]readRule {
	rules := map[readers]readRule{}
	for _, class := range classes {
		rule := plainRead
		rule.extra, rule.hedgeTiny, rule.level = max(class.Fanout-class.K, 0), class.HedgeTiny, class.Level
		rule.strategy.HedgeDelay = cmp.Or(class.HedgeDelay, defaultHedge).Seconds()
		// During an upgrade the operator may know a name that this binary does not. Any policy reads correctly.
		if rule.strategy.Policy.UnmarshalText([]byte(class.Policy)) != nil {
			rule.strategy.Policy = plainRead.strategy.Policy
		}
		if rule.strategy.GroupChoice.UnmarshalText([]byte(class.GroupChoice)) != nil {
			rule.strategy.GroupChoice = scheduler.Uniform
		}
		rules[readers{class.Name, false}] = rule
		if sample := class.Sample; sample.Percent > 0 {
			if rule.extra = max(sample.Fanout-sample.K, 0); rule.extra > 0 && rule.strategy.Policy == scheduler.SEDPTNR {
				rule.strategy.Policy = scheduler.SEDPTWCR
			}
		}
		rules[readers{class.Name, true}] = rule
	}
	return rules
}

// ruleFor returns the rule by which a range reads one of its extents.
func (s *State) ruleFor(r Range, e *records.Extent) readRule {
	rule, known := s.reads[readers{r.Class, r.Sampled}]
	switch {
	case r.Background:
		return backgroundRead
	case !known:
		return plainRead
	case rule.hedgeTiny && e.Size <= layout.TinyBytes:
		rule.extra = 0
	}
	return rule
}
