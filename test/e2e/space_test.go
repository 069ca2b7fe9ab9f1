//go:build e2e

package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// usage is the bytes of the chunk nodes' files, of the chunks in them and of those that are packed, and the number of packs.
type usage struct{ files, chunks, packed, packs int64 }

// measureVolumes reads a copy of each. It fails if a file is deleted meanwhile.
func measureVolumes(t *testing.T) (u usage, err error) {
	t.Helper()
	copies := t.TempDir()
	defer os.RemoveAll(copies)
	for _, claim := range get[corev1.PersistentVolumeClaimList](t, "pvc", "--selector", chunkPods).Items {
		volume := get[corev1.PersistentVolume](t, "pv/"+claim.Spec.VolumeName).Spec
		host := volume.NodeAffinity.Required.NodeSelectorTerms[0].MatchExpressions[0].Values[0]
		if _, err := output("docker", "cp", host+":"+volume.HostPath.Path, filepath.Join(copies, claim.Name)); err != nil {
			return u, err
		}
	}
	err = filepath.Walk(copies, func(name string, info fs.FileInfo, err error) error {
		if err != nil || info.IsDir() {
			return err
		}
		if u.files += info.Size(); filepath.Ext(name) == ".pack" {
			u.packs++
		}
		if info.Name() == "volume.json" {
			for _, chunk := range testkit.Chunks(filepath.Dir(name)) {
				if u.chunks += chunk.Length; filepath.Ext(chunk.File) == ".pack" {
					u.packed += chunk.Length
				}
			}
		}
		return nil
	})
	return u, err
}

// awaitSpace waits until the chunks on the volumes are what the current plans need, with only
// headers beside, and their packs have no more dead bytes than compaction leaves.
func (s *story) awaitSpace(t *testing.T) {
	t.Helper()
	const copiedUpTo = 16 << 10
	hot, cold := awaitClass(t, "hot", "Converged=True").Status.Plan, awaitClass(t, "cold", "Converged=True").Status.Plan
	var logical, want int64
	for _, f := range s.files {
		plan, size := hot, int64(len(f.data))
		if f.class == coldClass {
			plan = cold
		}
		n, k := int64(plan.TotalChunks), int64(plan.DataChunks)
		if size <= copiedUpTo {
			n, k = n-k+1, 1
		}
		logical += size
		want += size * int64(plan.Groups) * n / k
	}
	expect.Success(t, func() error {
		got, err := measureVolumes(t)
		if err != nil {
			return err
		}
		const zerosAhead = 1 << 20
		if got.chunks < want || got.chunks > want+want/50 || got.files > got.chunks+got.packed+got.packs*zerosAhead {
			return fmt.Errorf("the volumes hold %+v, but the plans need %d bytes", got, want)
		}
		t.Logf("%d objects of %d bytes need %d, and the volumes hold %+v", len(s.files), logical, want, got)
		return nil
	})
}
