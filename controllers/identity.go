package controllers

import (
	"context"
	"crypto/tls"
	"fmt"
	"reflect"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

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
