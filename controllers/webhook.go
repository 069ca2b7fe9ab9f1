package controllers

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
)

// +kubebuilder:rbac:groups=admissionregistration.k8s.io,resources=mutatingwebhookconfigurations,resourceNames=kofn-webhook,verbs=get;update

const (
	// webhookName is that of the webhook's configuration, Service and Secret.
	webhookName = "kofn-webhook"
	webhookPath = "/inject-sidecar"
)

// injector adds the sidecar to pods that ask for it. The webhook's configuration
// sends it no others, so they never depend on the operator.
type injector struct {
	stores client.Reader
	image  string
}

// Default implements admission.Defaulter.
func (i injector) Default(ctx context.Context, pod *corev1.Pod) error {
	request, err := admission.RequestFromContext(ctx)
	if err != nil {
		return err
	}
	name := pod.Labels[resources.SidecarLabel]
	if name == "" {
		return fmt.Errorf("the label %s must name a CodedStore", resources.SidecarLabel)
	}
	store := new(v1alpha1.CodedStore)
	switch err := i.stores.Get(ctx, client.ObjectKey{Namespace: request.Namespace, Name: name}, store); {
	case apierrors.IsNotFound(err):
		return fmt.Errorf("the label %s names %q, but there is no such CodedStore in namespace %s", resources.SidecarLabel, name, request.Namespace)
	case err != nil:
		return err
	}
	key, err := i.keyFor(ctx, pod, store)
	if err != nil {
		return err
	}
	return resources.InjectSidecar(pod, store, key, i.image)
}

// keyFor returns nil for a pod that may have the store's main pair.
func (i injector) keyFor(ctx context.Context, pod *corev1.Pod, store *v1alpha1.CodedStore) (*v1alpha1.CodedAccessKey, error) {
	name, named := pod.Annotations[resources.KeyLabel]
	if _, labelled := pod.Labels[resources.KeyLabel]; labelled && !named { // To pass over it would give the pod the main pair.
		return nil, fmt.Errorf("%s must be an annotation of the pod, and not a label", resources.KeyLabel)
	}
	switch rule := store.Spec.Access.Sidecars; {
	case rule == v1alpha1.PermissionForbid:
		return nil, fmt.Errorf("store %s forbids sidecars; use its Service, with the Secret of a CodedAccessKey", store.Name)
	case name == "" && (named || rule == v1alpha1.PermissionRequireKey):
		return nil, fmt.Errorf("for a sidecar of store %s, the annotation %s must name a CodedAccessKey", store.Name, resources.KeyLabel)
	case !named:
		return nil, nil
	}
	key := new(v1alpha1.CodedAccessKey)
	err := i.stores.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: name}, key)
	if apierrors.IsNotFound(err) || err == nil && key.Spec.Store != store.Name {
		err = fmt.Errorf("the annotation %s names %q, but store %s has no such CodedAccessKey", resources.KeyLabel, name, store.Name)
	}
	return key, err
}

// webhookCertificate keeps the webhook's certificate valid, and known to the API
// server. Every replica runs one; they agree through a Secret.
type webhookCertificate struct {
	secrets   secretKeeper
	namespace string
	interval  time.Duration
	leaf      atomic.Pointer[tls.Certificate]
	inPlace   atomic.Bool
}

// NeedLeaderElection implements manager.LeaderElectionRunnable.
func (*webhookCertificate) NeedLeaderElection() bool { return false }

// Start implements manager.Runnable.
func (w *webhookCertificate) Start(ctx context.Context) error {
	for {
		if err := w.refresh(ctx); err == nil {
			w.inPlace.Store(true)
		} else if ctx.Err() == nil {
			log.FromContext(ctx).Error(err, "The sidecar webhook's certificate is not in place")
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(w.interval):
		}
	}
}

// ready keeps a new replica out of the webhook's Service until it has a certificate to answer with.
func (w *webhookCertificate) ready(*http.Request) error {
	if !w.inPlace.Load() {
		return errors.New("the sidecar webhook's certificate is not in place")
	}
	return nil
}

func (w *webhookCertificate) refresh(ctx context.Context) error {
	var configuration admissionregistrationv1.MutatingWebhookConfiguration
	if err := w.secrets.live.Get(ctx, client.ObjectKey{Name: webhookName}, &configuration); err != nil {
		return client.IgnoreNotFound(err) // The webhook is optional.
	}
	secret := metav1.ObjectMeta{Namespace: w.namespace, Name: webhookName, Labels: map[string]string{resources.ManagedByLabel: resources.Manager}}
	bundle, err := w.secrets.ensureCertificates(ctx, secret, []string{webhookName + "." + w.namespace + ".svc"})
	if err != nil {
		return err
	}
	leaf, err := tls.X509KeyPair(bundle.Cert, bundle.Key)
	if err != nil {
		return err
	}
	w.leaf.Store(&leaf)
	changed := false
	for i := range configuration.Webhooks {
		if trusted := &configuration.Webhooks[i].ClientConfig.CABundle; !bytes.Equal(*trusted, bundle.CACert) {
			*trusted, changed = bundle.CACert, true
		}
	}
	if !changed {
		return nil
	}
	return w.secrets.client.Update(ctx, &configuration)
}

func (w *webhookCertificate) serveWith(config *tls.Config) {
	config.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return w.leaf.Load(), nil }
}
