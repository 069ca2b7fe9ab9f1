package control_test

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

func TestASplitIsRecommendedThenMadeAndOutlastsTheLoop(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code.DataChunks, f.hot.Spec.UpdateMode = 1, v1alpha1.UpdateRecommend
	f.hot.Spec.Tiering = &v1alpha1.Tiering{To: "cold", HalfLife: &metav1.Duration{Duration: 5 * time.Second}}
	f.fill()
	await := func(reason string, done func(*v1alpha1.TieringStatus) bool) {
		t.Helper()
		expect.Eventually(t, "the tiering is "+reason, func() bool {
			for range 100 {
				f.read(0)
			}
			return f.step() == nil && f.hot.Status.Tiering.Reason == reason && (done == nil || done(f.hot.Status.Tiering))
		})
	}
	await("NoSuchClass", nil)
	cold := f.addClass("cold")
	await("NoSavingYet", nil)
	f.hot.Spec.SLO.Latency.Duration, f.hot.Generation = 2*time.Minute, 2 // An edit need not wait for a calm.
	await("Recommended", nil)
	if codes := f.hot.Status.Codes; len(codes) != 1 || f.Config().Class("hot").Tiering.DailyBytes != 0 {
		t.Fatalf("status: %s", f.statuses())
	}

	f.hot.Spec.UpdateMode, f.hot.Generation = v1alpha1.UpdateAuto, 3
	split := func(s *v1alpha1.TieringStatus) bool { return s.ColdBytes == 3*64<<10 }
	await("Split", split)
	f.await(f.hot, "Converged=True")
	plan := *f.hot.Status.Plan.Cold
	if plan.DataChunks != cold.Status.Plan.DataChunks || plan.BytesPercent != 75 || f.hot.Status.Tiering.SavingPercent < 25 {
		t.Errorf("status: %s", f.statuses())
	}

	f.restart()
	if await("Split", split); *f.hot.Status.Plan.Cold != plan {
		t.Errorf("after a restart: %s", f.statuses())
	}

	f.hot.Spec.Tiering, f.hot.Generation = nil, 4
	expect.Eventually(t, "all is hot again", func() bool {
		s := &f.hot.Status
		return f.step() == nil && s.Tiering == nil && s.Plan.Cold == nil && len(s.Codes) == 1 && s.Codes[0].DataChunks == 1
	})
}
