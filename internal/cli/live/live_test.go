package live

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

func TestAnIdleStoreIsStaleWithoutItsHeartbeat(t *testing.T) {
	updated := metav1.Now()
	store := &v1alpha1.CodedStore{Status: v1alpha1.CodedStoreStatus{UpdateTime: &updated}}
	for age, want := range map[time.Duration]bool{90 * time.Second: false, 4 * time.Minute: true} {
		if got := Stale(store, updated.Add(age)); got != want {
			t.Errorf("after %v it is stale: %v", age, got)
		}
	}
}
