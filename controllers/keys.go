package controllers

import (
	"context"
	"fmt"
	"maps"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// deliverKeys returns the store's keys that are not being deleted, each with the pair that its Secret now holds.
func (k secretKeeper) deliverKeys(ctx context.Context, f *family) (keys []*control.Key) {
	for _, key := range f.keys {
		if key.DeletionTimestamp != nil {
			keys = append(keys, &control.Key{CodedAccessKey: key})
			continue
		}
		pair, err := k.deliverKey(ctx, f.store, key)
		if err == nil {
			key.Status.SecretName = key.SecretName()
		} else {
			pair, err = control.Pair{}, fmt.Errorf("providing Secret %s: %w", key.SecretName(), err)
		}
		keys = append(keys, &control.Key{CodedAccessKey: key, Pair: pair, Err: err})
	}
	return keys
}

// deliverKey keeps the pair of a Secret that has the key's label, so one can be brought or restored.
func (k secretKeeper) deliverKey(ctx context.Context, store *v1alpha1.CodedStore, key *v1alpha1.CodedAccessKey) (pair control.Pair, err error) {
	err = k.keep(ctx, resources.KeyMeta(key), func(secret *corev1.Secret) map[string][]byte {
		pair = control.Pair{ID: resources.Word(secret, resources.AccessKey), Secret: resources.Word(secret, resources.SecretKey)}
		// The Secret of a key that was deleted may linger, and its pair must stay revoked.
		if owner := metav1.GetControllerOf(secret); owner != nil && owner.Kind == v1alpha1.KindKey && owner.UID != key.UID || control.NeedsPair(key, pair) {
			pair = control.NewPair()
		}
		return resources.KeyData(store, pair.ID, pair.Secret)
	})
	return pair, err
}

// keep makes a Secret, or updates one that has the wanted labels. entries is given it as it is, or an empty one. Other entries are left alone, and a nil value removes one.
func (k secretKeeper) keep(ctx context.Context, want metav1.ObjectMeta, entries func(*corev1.Secret) map[string][]byte) error {
	secret := new(corev1.Secret)
	err := k.live.Get(ctx, client.ObjectKey{Namespace: want.Namespace, Name: want.Name}, secret)
	exists := err == nil
	if client.IgnoreNotFound(err) != nil {
		return err
	}
	for label, value := range want.Labels {
		if exists && secret.Labels[label] != value {
			return fmt.Errorf("the name is taken by a Secret without the label %s=%s", label, value)
		}
	}
	before, data := secret.DeepCopy(), map[string][]byte{}
	maps.Copy(data, secret.Data)
	maps.Copy(data, entries(secret))
	maps.DeleteFunc(data, func(_ string, value []byte) bool { return value == nil })
	if secret.Data = data; !exists {
		secret.ObjectMeta = want
		return k.client.Create(ctx, secret)
	}
	if owner := metav1.GetControllerOf(secret); owner == nil || owner.APIVersion == v1alpha1.GroupVersion.String() {
		secret.OwnerReferences = want.OwnerReferences
	}
	if equality.Semantic.DeepEqual(before, secret) {
		return nil
	}
	return k.client.Update(ctx, secret)
}
