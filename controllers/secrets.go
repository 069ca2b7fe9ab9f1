package controllers

import (
	"context"
	"crypto/tls"
	"fmt"
	"reflect"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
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

// identity is what the control loop connects with.
type identity struct {
	store, externalIndex pki.Bundle
	database             index.Database
	databaseErr          error
}

func (id identity) same(other identity) bool {
	id.databaseErr, other.databaseErr = nil, nil
	return reflect.DeepEqual(id, other)
}

func (k secretKeeper) ensureIdentity(ctx context.Context, store *v1alpha1.CodedStore) (id identity, err error) {
	if id.store, err = k.ensureCertificates(ctx, resources.CertificatesMeta(store), resources.CertificateHosts(store)); err != nil {
		return identity{}, err
	}
	if database := store.Spec.Postgres(); database != nil {
		// Until the index has moved, a bad Secret stops only the move.
		if id.database, id.databaseErr = k.readDatabase(ctx, store.Namespace, database); id.databaseErr != nil && resources.Database(store) != nil {
			return identity{}, id.databaseErr
		}
	}
	if external := resources.ExternalEtcd(store); external != nil {
		secret := new(corev1.Secret)
		if err = k.live.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: external.TLSSecret}, secret); err == nil {
			id.externalIndex = resources.Bundle(secret)
			_, err = id.externalIndex.ClientConfig()
		}
		if err != nil {
			return identity{}, fmt.Errorf("spec.externalIndex.tlsSecret: %w", err)
		}
	}
	return id, nil
}

// readDatabase also checks the URI, so that a bad one is reported before any pod fails on it.
func (k secretKeeper) readDatabase(ctx context.Context, namespace string, spec *v1alpha1.Postgres) (_ index.Database, err error) {
	const field = "spec.externalIndex.postgres"
	database := index.Database{Untrusted: true}
	if database.URL, err = k.readKey(ctx, namespace, spec.URISecret, resources.URIKey); err != nil {
		return index.Database{}, fmt.Errorf("%s.uriSecret: %w", field, err)
	}
	if spec.CASecret != "" {
		if database.Authority, err = k.readKey(ctx, namespace, spec.CASecret, pki.CACertFile); err != nil {
			return index.Database{}, fmt.Errorf("%s.caSecret: %w", field, err)
		}
	}
	if err := database.Check(); err != nil {
		return index.Database{}, fmt.Errorf("%s: %w", field, err)
	}
	return database, nil
}

func (k secretKeeper) readKey(ctx context.Context, namespace, name, key string) (string, error) {
	secret := new(corev1.Secret)
	if err := k.live.Get(ctx, client.ObjectKey{Namespace: namespace, Name: name}, secret); err != nil {
		return "", err
	}
	if len(secret.Data[key]) == 0 {
		return "", fmt.Errorf("the Secret %s has no %s", name, key)
	}
	return string(secret.Data[key]), nil
}

// configs returns nil for etcd unless that is external.
func (id identity) configs() (store, etcd *tls.Config, err error) {
	if store, err = id.store.ClientConfig(); err != nil || id.externalIndex.Cert == nil {
		return store, nil, err
	}
	if etcd, err = id.externalIndex.ClientConfig(); err != nil {
		return nil, nil, err
	}
	etcd.ServerName, etcd.MinVersion = "", tls.VersionTLS12
	return store, etcd, nil
}
