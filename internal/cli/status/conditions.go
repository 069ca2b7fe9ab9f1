package status

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// denials words each condition that is False.
var denials = map[string]string{
	v1alpha1.ConditionReady:          "not ready",
	v1alpha1.ConditionRedundant:      "not redundant",
	v1alpha1.ConditionProvisioned:    "not provisioned",
	v1alpha1.ConditionIndexDurable:   "index not durable",
	v1alpha1.ConditionIndexMigrating: "index not migrating",
	v1alpha1.ConditionDraining:       "not draining",
	v1alpha1.ConditionMonitored:      "not monitored",
	v1alpha1.ConditionFeasible:       "not feasible",
	v1alpha1.ConditionConverged:      "not converged",
	v1alpha1.ConditionDeleting:       "deletion blocked",
	v1alpha1.ConditionSLOMet:         "SLO missed",
	v1alpha1.ConditionModelAccurate:  "model inaccurate",
}

// assurances words the conditions that a title names when they are True, in its order.
var assurances = []struct{ kind, words string }{
	{v1alpha1.ConditionReady, "ready"},
	{v1alpha1.ConditionRedundant, "redundant"},
	{v1alpha1.ConditionDraining, "draining"},
	{v1alpha1.ConditionIndexMigrating, "index migrating"},
	{v1alpha1.ConditionSLOMet, "SLO met"},
}

// reencoding reports whether a condition is False only because a move is under way, as it should be.
func reencoding(c metav1.Condition) bool {
	return c.Type == v1alpha1.ConditionConverged && c.Status == metav1.ConditionFalse && c.Reason == "Reencoding"
}

func denial(c metav1.Condition) string {
	if words, known := denials[c.Type]; known {
		return words
	}
	return "not " + c.Type
}

// verdict sums conditions up in a few words. What is wrong is in capitals.
func verdict(conditions []metav1.Condition) string {
	var words []string
	for _, a := range assurances {
		if meta.IsStatusConditionTrue(conditions, a.kind) {
			words = append(words, a.words)
		}
	}
	for _, c := range conditions {
		if reencoding(c) {
			words = append(words, "re-encoding")
		} else if c.Status == metav1.ConditionFalse && c.Type != v1alpha1.ConditionMonitored {
			words = append(words, strings.ToUpper(denial(c)))
		}
	}
	if len(words) == 0 {
		return "unknown"
	}
	return strings.Join(words, ", ")
}

// conditions writes each one that is not as it should be. Those with one cause share a line.
func (p *page) conditions(object metav1.Object, conditions []metav1.Condition) {
	switch ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady); {
	case len(conditions) == 0:
		p.notice(trouble, "No status has been written yet. If that lasts, check that the operator runs.")
	case ready != nil && ready.ObservedGeneration < object.GetGeneration():
		p.notice(pending, "The spec has been edited, and the status is still that of an earlier one.")
	}
	told := map[string]bool{}
	for _, c := range conditions {
		if c.Status == metav1.ConditionFalse && !reencoding(c) {
			told[c.Message] = true
			words, t := denial(c), trouble
			if c.Type == v1alpha1.ConditionMonitored { // The store serves all the same.
				t = pending
			}
			p.notice(t, fmt.Sprintf("%s%s for %s (%s): %s", strings.ToUpper(words[:1]), words[1:], p.age(c.LastTransitionTime.Time), c.Reason, c.Message))
		}
	}
	// For want of reads these two are often Unknown, and a class's Observed line says so.
	unknown := slices.DeleteFunc(slices.Clone(conditions), func(c metav1.Condition) bool {
		return c.Status != metav1.ConditionUnknown || c.Type == v1alpha1.ConditionSLOMet || c.Type == v1alpha1.ConditionModelAccurate
	})
	for _, c := range unknown {
		if told[c.Message] {
			continue
		}
		told[c.Message] = true
		var kinds []string
		for _, other := range unknown {
			if other.Message == c.Message {
				kinds = append(kinds, other.Type)
			}
		}
		p.notice(pending, fmt.Sprintf("%s unknown for %s (%s): %s", strings.Join(kinds, ", "), p.age(c.LastTransitionTime.Time), c.Reason, c.Message))
	}
}
