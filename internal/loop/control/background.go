package control

import (
	"context"
	"log/slog"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/kofn-io/kofn/pkg/tuner"
)

const (
	slowPlan = 30 * time.Second
	// planTimeout is far beyond what the largest store needs.
	planTimeout = 10 * time.Minute
)

// planners bounds the questions that a process answers at once. An operator that
// starts has one for each of its stores, and each takes tens of megabytes.
var planners = semaphore.NewWeighted(4)

// background answers the tuner's latest question on a goroutine. The zero value is idle.
type background struct {
	question *tuner.Question
	cancel   func()
	// result may be read once done is closed.
	done   chan struct{}
	result *tuner.Answer
}

// pursue begins on a question, unless it is nil or the one in hand, and reports whether it did.
func (b *background) pursue(question *tuner.Question, gently bool, log *slog.Logger) bool {
	if question == nil || question == b.question {
		// An answer is kept until the next question, in case the step that took it fails to publish.
		return false
	}
	b.stop()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	b.question, b.cancel, b.done = question, cancel, done
	go func() {
		defer close(done)
		if planners.Acquire(ctx, 1) != nil {
			return
		}
		defer planners.Release(1)
		ctx, cancel := context.WithTimeout(ctx, planTimeout)
		defer cancel()
		started := time.Now()
		if gently {
			b.result = question.AnswerGently(ctx)
		} else if b.result = question.Answer(ctx); time.Since(started) > slowPlan {
			log.Warn("planning is slow: is the process short of CPU?", "took", time.Since(started).Round(time.Second))
		}
	}()
	return true
}

// answer returns the answer if it comes within the given time, and otherwise nil.
func (b *background) answer(ctx context.Context, patience time.Duration) *tuner.Answer {
	if b.question == nil {
		return nil
	}
	select {
	case <-b.done:
	case <-time.After(patience):
	case <-ctx.Done():
	}
	select {
	case <-b.done:
		return b.result
	default:
		return nil
	}
}

func (b *background) stop() {
	if b.question != nil {
		b.cancel()
		<-b.done
		*b = background{}
	}
}
