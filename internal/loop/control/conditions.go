package control

import (
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/pkg/tuner"
)

// maxMessage is well within the API server's limit for a condition.
const maxMessage = 4096

func yes(reason, format string, args ...any) tuner.Finding {
	return tuner.Finding{Truth: tuner.True, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func no(reason, format string, args ...any) tuner.Finding {
	return tuner.Finding{Truth: tuner.False, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func unknown(reason, format string, args ...any) tuner.Finding {
	return tuner.Finding{Truth: tuner.Unknown, Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// set writes a condition, and returns the status that it had, or "".
func (p *pass) set(conditions *[]metav1.Condition, generation int64, kind string, f tuner.Finding) (was tuner.Truth) {
	if old := meta.FindStatusCondition(*conditions, kind); old != nil {
		was = tuner.Truth(old.Status)
	}
	meta.SetStatusCondition(conditions, metav1.Condition{
		Type: kind, Status: metav1.ConditionStatus(f.Truth), Reason: f.Reason, Message: clip(f.Message),
		ObservedGeneration: generation, LastTransitionTime: metav1.NewTime(p.now).Rfc3339Copy(),
	})
	return was
}

func clip(message string) string {
	return strings.ToValidUTF8(message[:min(len(message), maxMessage)], "")
}

// setStore writes one of the store's conditions, with an event if it ceases to be true.
func (p *pass) setStore(kind string, f tuner.Finding) {
	if p.set(&p.Store.Status.Conditions, p.Store.Generation, kind, f) == tuner.True && f.Truth == tuner.False {
		p.events = append(p.events, Event{Warning: true, Reason: f.Reason, Message: f.Message})
	}
}
