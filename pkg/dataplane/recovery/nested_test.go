package recovery_test

import (
	"fmt"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

func TestARebuildJoinsChunksThatWereLabelledAtOtherWidths(t *testing.T) {
	t.Parallel()
	for _, to := range []struct{ n, groups int }{{6, 1}, {3, 1}, {3, 2}} {
		t.Run(fmt.Sprint(to), func(t *testing.T) {
			f := start(t)
			f.put("k", 50_000)
			f.upload("parts", 2, 30_000, 20_000)
			f.SetCode("hot", to.n, 2, to.groups)
			f.WaitConverged()
			f.WaitClean()
			f.loseIndex()
			f.rebuild(recovery.RebuildOptions{CompleteUploads: true})
			expect.NoError(t, f.Index.Holders(t.Context(), nil, func(h records.Holder) error {
				e := h.Label().Extent
				if e.Code.N != to.n || e.Groups() != to.groups || e.Tolerance(func(i int) bool { return !e.Slots[i].Lost }) != to.groups*(to.n-1)-1 {
					t.Errorf("%s came back as %+v", h.Ref().Key, e)
				}
				return nil
			}))
			f.finish()
		})
	}
}

// Such a backup names some chunks that are still there, so the mover may repair its records before the rebuild corrects them.
func TestABackupFromBeforeAChangeOfGroupsLosesNothing(t *testing.T) {
	f := start(t)
	f.put("k", 50_000)
	f.upload("parts", 2, 30_000, 20_000)
	backup := f.backup()
	f.SetCode("hot", 3, 2, 2)
	f.WaitConverged()
	f.WaitClean()
	f.loseIndex()
	expect.NoError(t, f.restore(backup))
	f.letTheMoverLook()
	f.rebuild(recovery.RebuildOptions{})
	f.finish()
}
