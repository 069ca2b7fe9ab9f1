package controllers

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/pki"
)

// secretKeeper makes and reads Secrets. It reads past the cache, because the operator may not list them.
type secretKeeper struct {
	client client.Writer
	live   client.Reader
}

// ensureCredentials generates S3 keys unless the Secret exists. It never edits
// the entries of one that does, so users can bring, add and rotate their own.
func (k secretKeeper) ensureCredentials(ctx context.Context, store *v1alpha1.CodedStore) error {
	name := resources.CredentialsName(store)
	secret := new(corev1.Secret)
	err := k.live.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: name}, secret)
	if apierrors.IsNotFound(err) {
		pair := control.NewPair()
		secret = resources.Credentials(store, pair.ID, pair.Secret)
		err = k.client.Create(ctx, secret)
	} else if err == nil && checkOurs(secret, resources.Labels(store)) == nil && annotate(secret, resources.Kept()) {
		err = k.client.Update(ctx, secret)
	}
	if err != nil {
		return fmt.Errorf("providing Secret %s: %w", name, err)
	}
	main := resources.MainKeyMeta(store)
	if err := k.keep(ctx, main, func(*corev1.Secret) map[string][]byte {
		return map[string][]byte{resources.AccessKey: secret.Data[resources.AccessKey], resources.SecretKey: secret.Data[resources.SecretKey]}
	}); err != nil {
		return fmt.Errorf("providing Secret %s: %w", main.Name, err)
	}
	for key := range secret.Data {
		if strings.HasPrefix(key, "rw.") || strings.HasPrefix(key, "ro.") {
			return nil
		}
	}
	for _, key := range []string{resources.AccessKey, resources.SecretKey} {
		if len(secret.Data[key]) == 0 {
			return fmt.Errorf("the Secret %s has no %s", name, key)
		}
	}
	return nil
}

// ensureCertificates issues or renews the certificates in a Secret. It creates
// or updates rather than applies, so that a race cannot replace an authority.
func (k secretKeeper) ensureCertificates(ctx context.Context, want metav1.ObjectMeta, hosts []string) (_ pki.Bundle, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("providing Secret %s: %w", want.Name, err)
		}
	}()
	secret := new(corev1.Secret)
	err = k.live.Get(ctx, client.ObjectKey{Namespace: want.Namespace, Name: want.Name}, secret)
	exists := err == nil
	if exists {
		err = checkOurs(secret, want.Labels)
	}
	if client.IgnoreNotFound(err) != nil {
		return pki.Bundle{}, err
	}
	bundle, changed, err := pki.Ensure(resources.Bundle(secret), hosts, time.Now())
	if annotated := annotate(secret, want.Annotations); err != nil || !changed && !annotated {
		return bundle, err
	}
	secret.Data = resources.BundleData(bundle)
	if exists {
		return bundle, k.client.Update(ctx, secret)
	}
	secret.ObjectMeta = want
	return bundle, k.client.Create(ctx, secret)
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
