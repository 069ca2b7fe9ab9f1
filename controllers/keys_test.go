package controllers

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/test/expect"
)

func (f fixture) createKey(name, secretName string) *v1alpha1.CodedAccessKey {
	f.Helper()
	key := &v1alpha1.CodedAccessKey{ObjectMeta: f.meta(name), Spec: v1alpha1.CodedAccessKeySpec{Store: "media", SecretName: secretName}}
	expect.NoError(f, server.Client.Create(f.Context(), key))
	return key
}

// awaitPair returns the one in a Secret, once that is not among some others and the loop has it.
func (f fixture) awaitPair(name string, others ...control.Pair) (pair control.Pair) {
	f.Helper()
	expect.Success(f, func() error {
		secret := await[corev1.Secret](f, name)
		pair = control.Pair{ID: string(secret.Data[resources.AccessKey]), Secret: string(secret.Data[resources.SecretKey])}
		if keys := f.awaitPasses(1).input.Keys; slices.Contains(others, pair) || !slices.ContainsFunc(keys, func(k *control.Key) bool { return k.Pair == pair }) {
			return fmt.Errorf("the Secret has %s", pair.ID)
		}
		return nil
	})
	return pair
}

func TestAKeyIsDeliveredInASecretOfItsOwn(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	takeKeys := func(revoke bool) {
		f.onStep(func(in control.Input) ([]control.Event, error) {
			for _, k := range in.Keys {
				ready := metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionTrue, Reason: "InForce"}
				if k.DeletionTimestamp != nil && revoke {
					ready.Status, ready.Reason = metav1.ConditionFalse, "Released"
				}
				if meta.SetStatusCondition(&k.Status.Conditions, ready); k.Pair.ID != k.Status.AccessKeyID {
					k.Status.AccessKeyID, k.Status.Rotation = k.Pair.ID, k.Spec.Rotation
				}
			}
			return nil, nil
		})
	}
	takeKeys(false)
	key := f.createKey("app", "")
	first := f.awaitPair("app")
	if secret := await[corev1.Secret](f, "app"); string(secret.Data["AWS_ENDPOINT_URL_S3"]) != store.Status.Endpoint || !metav1.IsControlledBy(secret, key) {
		t.Errorf("the Secret is %v", secret.ObjectMeta)
	}
	f.patch(key, `{"spec":{"rotation":1}}`)
	second := f.awaitPair("app", first)
	if f.awaitPasses(3); f.awaitPair("app") != second {
		t.Error("one rotation gave two pairs")
	}
	// This server collects no garbage, so the old Secret lingers.
	expect.NoError(t, server.Client.Delete(t.Context(), key))
	if f.awaitPasses(2); f.read(key.Name, key) != nil {
		t.Fatal("the key went before it was revoked")
	}
	takeKeys(true)
	expect.Eventually(t, "the revoked key goes", func() bool { return apierrors.IsNotFound(f.read(key.Name, key)) })
	f.createKey("app", "")
	f.awaitPair("app", first, second)

	brought := &corev1.Secret{ObjectMeta: f.meta("brought"), StringData: map[string]string{resources.AccessKey: "old-id", resources.SecretKey: "old-secret"}}
	brought.Labels = map[string]string{resources.KeyLabel: "brought"}
	expect.NoError(t, server.Client.Create(t.Context(), brought))
	if f.createKey("brought", ""); f.awaitPair("brought").Secret != "old-secret" {
		t.Error("a pair that was brought has been replaced")
	}

	before := await[corev1.Secret](f, "media-credentials")
	f.createKey("thief", "media-credentials")
	keys := f.awaitPasses(2).input.Keys
	thief := keys[slices.IndexFunc(keys, func(k *control.Key) bool { return k.Name == "thief" })]
	if thief.Err == nil || thief.Pair != (control.Pair{}) || await[corev1.Secret](f, "media-credentials").ResourceVersion != before.ResourceVersion {
		t.Errorf("a key that names another's Secret got %v", thief.Err)
	}
}

func TestOnlyABucketThatDeletesItsDataWaitsToGo(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	create := func(name string, policy v1alpha1.DeletionPolicy) *v1alpha1.CodedBucket {
		b := &v1alpha1.CodedBucket{ObjectMeta: f.meta(name), Spec: v1alpha1.CodedBucketSpec{Store: "media", DeletionPolicy: policy}}
		expect.NoError(t, server.Client.Create(t.Context(), b))
		return b
	}
	gone := func(b *v1alpha1.CodedBucket) bool { return apierrors.IsNotFound(f.read(b.Name, b)) }
	kept, purged, orphaned := create("kept", ""), create("purged", v1alpha1.DeletionDelete), create("orphaned", v1alpha1.DeletionDelete)
	f.awaitPasses(2)
	expect.NoError(t, errors.Join(server.Client.Delete(t.Context(), kept), server.Client.Delete(t.Context(), purged), server.Client.Delete(t.Context(), orphaned)))
	if f.awaitPasses(2); !gone(kept) || gone(purged) || gone(orphaned) {
		t.Errorf("gone: kept %v, purged %v, orphaned %v", gone(kept), gone(purged), gone(orphaned))
	}
	f.onStep(func(in control.Input) ([]control.Event, error) {
		for _, b := range in.Buckets {
			if b.Name == "purged" {
				meta.SetStatusCondition(&b.Status.Conditions, metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse, Reason: "Released"})
			}
		}
		return nil, nil
	})
	expect.Eventually(t, "the purged bucket goes", func() bool { return gone(purged) })
	expect.NoError(t, server.Client.Delete(t.Context(), store))
	expect.Eventually(t, "the bucket of a deleted store goes", func() bool { return gone(orphaned) })
}

func TestASidecarLeavesAPodItsOwnKey(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	f.createKey("app", "app-s3")
	admit := func(key string, envFrom ...string) (*corev1.Pod, error) {
		pod := f.application("media")
		if pod.Name, pod.GenerateName = "", "app-"; key != "" {
			pod.Annotations = map[string]string{resources.KeyLabel: key}
		}
		for _, name := range envFrom {
			pod.Spec.Containers[0].EnvFrom = append(pod.Spec.Containers[0].EnvFrom, corev1.EnvFromSource{SecretRef: &corev1.SecretEnvSource{LocalObjectReference: corev1.LocalObjectReference{Name: name}}})
		}
		return pod, server.Client.Create(t.Context(), pod)
	}
	// sources lists where the application's keys can come from. The last that has them wins.
	sources := func(pod *corev1.Pod) (names []string) {
		for _, from := range pod.Spec.Containers[0].EnvFrom {
			names = append(names, from.SecretRef.Name)
		}
		for _, v := range pod.Spec.Containers[0].Env {
			if v.Name == resources.AccessKey {
				names = append(names, v.ValueFrom.SecretKeyRef.Name)
			}
		}
		return names
	}
	expect.Success(t, func() error { _, err := admit(""); return err })
	if got := sources(expect.Value(admit("", "mine"))); !slices.Equal(got, []string{"media-main-key", "mine"}) {
		t.Errorf("with envFrom, the keys come from %v", got)
	}
	if main, all := await[corev1.Secret](f, "media-main-key").Data, await[corev1.Secret](f, "media-credentials").Data; fmt.Sprint(main) != fmt.Sprint(all) {
		t.Error("the copy of the main pair differs")
	}
	named := expect.Value(admit("app"))
	if got := sources(named); !slices.Equal(got, []string{"app-s3"}) || strings.Contains(named.String(), "media-credentials") ||
		!slices.Contains(named.Spec.InitContainers[0].Args, "--declared-keys-only") {
		t.Errorf("a pod that names a key is %v", named.Spec)
	}
	for _, c := range []struct{ rule, key, refusal string }{
		{"Allow", "absent", "no such CodedAccessKey"}, {"RequireKey", "", "must name a CodedAccessKey"}, {"RequireKey", "app", ""}, {"Forbid", "app", "forbids sidecars"},
	} {
		f.patch(store, `{"spec":{"access":{"sidecars":"`+c.rule+`"}}}`)
		if _, err := admit(c.key); (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
