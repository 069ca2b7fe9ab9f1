package control_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func (f *fixture) addBucket(name string, spec v1alpha1.CodedBucketSpec) *v1alpha1.CodedBucket {
	b := &v1alpha1.CodedBucket{ObjectMeta: metav1.ObjectMeta{Name: name, Generation: 1, CreationTimestamp: metav1.Unix(int64(len(f.in.Buckets)), 0)}, Spec: spec}
	f.in.Buckets = append(f.in.Buckets, b)
	return b
}

func TestABucketIsAdoptedCountedAndDeletedOnlyOnItsOwnersWord(t *testing.T) {
	f := newFixture(t)
	f.fill()
	owner := f.addBucket("bucket", v1alpha1.CodedBucketSpec{Class: "cold", PublicRead: new(true), Quota: v1alpha1.Quota{Objects: 4}, DeletionPolicy: v1alpha1.DeletionDelete})
	second := f.addBucket("second", v1alpha1.CodedBucketSpec{BucketName: "bucket", DeletionPolicy: v1alpha1.DeletionDelete})
	f.await(owner, "Ready=False/NoSuchClass", "WithinQuota=False")
	f.await(second, "Ready=False/Duplicate")
	f.addClass("cold")
	f.await(owner, "Ready=True")
	if !slices.Equal(f.Config().Class("cold").Buckets, []string{"bucket"}) || owner.Status.Objects != 4 || owner.Status.Bytes == 0 {
		t.Errorf("the classes are %+v, and the status is %+v", f.Config().Classes, owner.Status)
	}
	f.hot.Spec.Buckets = []string{"bucket"}
	f.await(owner, "Ready=False/ClassConflict")
	f.hot.Spec.Buckets, f.in.Store.Spec.Access.PublicBuckets = nil, v1alpha1.PermissionForbid
	f.await(owner, "Ready=False/PublicForbidden")

	second.DeletionTimestamp = new(metav1.Now())
	f.await(second, "Ready=False/Released")
	f.in.Buckets = nil // As after a deletion that does not wait.
	expect.NoError(t, f.step())
	if settings := expect.Value(f.Objects.Settings(t.Context(), "bucket")); settings.Declared.By != "" {
		t.Errorf("the bucket is still declared: %+v", settings)
	}
	f.read(0)

	owner.DeletionTimestamp, f.in.Buckets = new(metav1.Now()), []*v1alpha1.CodedBucket{owner}
	f.await(owner, "Ready=False/Released")
	if _, err := f.Objects.Bucket(t.Context(), "bucket"); !errors.Is(err, object.ErrNoBucket) || !control.Released(owner, owner.Status.Conditions) {
		t.Errorf("after its deletion the bucket gives %v", err)
	}
}

func TestADeletionSparesALaterBucketOfTheSameName(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	b := f.addBucket("reused", v1alpha1.CodedBucketSpec{DeletionPolicy: v1alpha1.DeletionDelete})
	f.await(b, "Ready=True")
	b.DeletionTimestamp = new(metav1.Now())
	expect.NoError(t, f.step())
	expect.Eventually(t, "the purge is over, and a client has the name", func() bool { return f.Objects.CreateBucket(ctx, "reused") == nil })
	f.await(b, "Ready=False/Released")
	if settings, err := f.Objects.Settings(ctx, "reused"); err != nil || settings.Declared.By != "" {
		t.Errorf("the new bucket has %+v, %v", settings, err)
	}
}

func TestAnAdoptedBucketKeepsItsPublicAccessBlock(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	f.fill()
	expect.NoError(t, f.Objects.EditSettings(ctx, "bucket", func(s *object.Settings) error {
		return json.Unmarshal([]byte(`{"RestrictPolicy": true}`), &s.Block) // Its type is the data plane's own.
	}))
	f.await(f.addBucket("bucket", v1alpha1.CodedBucketSpec{PublicRead: new(true)}), "Ready=False/PublicBlocked")
	if expect.Value(f.Objects.Settings(ctx, "bucket")).PublicRead() {
		t.Error("anyone can read it")
	}
}

func TestAKeyRotatesWithAnOverlapAndIsRevokedAtOnce(t *testing.T) {
	f := newFixture(t)
	key := &control.Key{Pair: control.NewPair(), CodedAccessKey: &v1alpha1.CodedAccessKey{
		ObjectMeta: metav1.ObjectMeta{Name: "app", Generation: 1}, Spec: v1alpha1.CodedAccessKeySpec{Overlap: &metav1.Duration{Duration: time.Hour}},
	}}
	f.in.Keys = []*control.Key{key}
	f.await(key.CodedAccessKey, "Ready=True")
	inForce := func(want ...control.Pair) func(...control.Pair) {
		return func(revoked ...control.Pair) {
			t.Helper()
			expect.NoError(t, f.step())
			for _, pair := range slices.Concat(want, revoked) {
				if found, err := f.Objects.AccessKey(t.Context(), pair.ID); (err == nil && found.Secret == pair.Secret) != slices.Contains(want, pair) {
					t.Errorf("pair %s gives %v, and should be in force: %v", pair.ID, err, slices.Contains(want, pair))
				}
			}
		}
	}
	first, second, third := key.Pair, control.NewPair(), control.NewPair()
	if key.Spec.Rotation = 1; !control.NeedsPair(key.CodedAccessKey, first) || control.NeedsPair(key.CodedAccessKey, second) {
		t.Error("a rotation must give one new pair, even if status is not written after it")
	}
	key.Pair = second
	inForce(first, second)()
	key.Pair, key.Err = control.Pair{}, errors.New("the API server is busy")
	inForce(first, second)()
	key.Pair, key.Err, key.Spec.Overlap.Duration = second, nil, 0
	inForce(second)(first)
	key.Pair, key.Spec.Overlap.Duration = third, time.Hour // Its Secret was deleted.
	inForce(third)(first, second)
	key.DeletionTimestamp = new(metav1.Now())
	if inForce()(third); !control.Released(key, key.Status.Conditions) {
		t.Errorf("a revoked key has %+v", key.Status.Conditions)
	}
}
