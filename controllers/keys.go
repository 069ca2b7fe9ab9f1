package controllers

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// deliverKeys returns the store's keys, each with the pair that its Secret now holds. One that is being deleted has none.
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
