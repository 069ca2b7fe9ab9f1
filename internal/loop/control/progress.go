package control

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// writeProgress gives the mover's count, or an estimate while that is for an older plan.
func (p *pass) writeProgress(class *v1alpha1.CodedStorageClass) {
	status := &class.Status
	if status.Progress, status.Codes = nil, nil; p.report == nil {
		return
	}
	r := p.report.Classes[class.Name]
	for _, code := range r.Codes {
		status.Codes = append(status.Codes, v1alpha1.CodeUsage{
			TotalChunks: int32(code.N), DataChunks: int32(code.K), Groups: int32(code.Groups), Objects: code.Amount.Extents, Bytes: code.Amount.Bytes,
		})
	}
	if running := p.config.Class(class.Name); !p.counted() && running != nil {
		r.Pending.Extents, r.Pending.Bytes = translate.ToMove(status.Codes, codeOf(running))
	}
	status.Progress = translate.Progress(r.Objects, r.Total.Bytes, r.Pending.Extents, r.Pending.Bytes)
	if p.counted() {
		status.Progress.BytesToWrite = max(r.ToWrite, 0)
	}
}

const reasonAwaitingWindow = "AwaitingWindow"

// nextMove returns now, or else when the next of the store's windows opens.
func (p *pass) nextMove() time.Time {
	if p.config == nil {
		return p.now
	}
	return p.config.NextMove(p.now)
}

// moveSoFar is the bytes that a move to one layout has done and the time that it has had, as of its last count.
type moveSoFar struct {
	layout     int64
	counted    time.Time
	left, done int64
	took       time.Duration
}

// forecastMove sets the time that is left. It goes by the speed that is measured, since the mover's share changes with the load.
func (l *Loop) forecastMove(p *pass, class *v1alpha1.CodedStorageClass) {
	progress, m := class.Status.Progress, l.moves[class.Name]
	if !p.counted() || progress.BytesToMove == 0 {
		delete(l.moves, class.Name)
		return
	}
	switch {
	case m.layout != p.config.Layout || progress.BytesToMove > m.left:
		m = moveSoFar{layout: p.config.Layout}
	case !p.Store.Paused() && !p.nextMove().After(p.now):
		m.done, m.took = m.done+m.left-progress.BytesToMove, m.took+p.now.Sub(m.counted)
	}
	m.counted, m.left = p.now, progress.BytesToMove
	if l.moves[class.Name] = m; m.done > 0 {
		const longest = 99_999 * 3600
		seconds := min(m.took.Seconds()*float64(m.left)/float64(m.done), longest)
		progress.TimeLeft = &metav1.Duration{Duration: max(duration(units.Round(seconds, 2)).Round(time.Second), time.Second)}
	}
}

func (p *pass) converged(class *v1alpha1.CodedStorageClass) tuner.Finding {
	plan, progress := class.Status.Plan, class.Status.Progress
	switch {
	case p.setOf(class).tuned.Planning:
		return unknown("Planning", "The planner is at work.")
	case plan == nil:
		return unknown("NoPlan", "The class has no plan.")
	case !p.counted() && (progress == nil || progress.ObjectsToMove == 0):
		return unknown("Counting", "The mover has not yet compared the data with this plan.")
	case progress.ObjectsToMove == 0:
		return yes("AtPlan", "All data is at %v.", translate.Code(plan))
	}
	left := units.Bytes(float64(progress.BytesToMove))
	switch {
	case p.Store.Paused():
		return no("Paused", "%s is still to re-encode, and the store is paused.", left)
	case p.nextMove().After(p.now):
		return no(reasonAwaitingWindow, "%s is still to re-encode, and the next of spec.moveWindows opens at %s.", left, p.nextMove().UTC().Format(time.RFC3339))
	case p.counted() && p.report.Problem != "":
		return no("Blocked", "%s is still to re-encode: %s.", left, p.report.Problem)
	}
	return no("Reencoding", "%d%% is done, and %s is still to re-encode.", progress.Percent, left)
}
