package controllers

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	admissionregistrationv1 "k8s.io/api/admissionregistration/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/kofn-io/kofn/controllers/internal/resources"
)

// +kubebuilder:rbac:groups=admissionregistration.k8s.io,resources=mutatingwebhookconfigurations,resourceNames=kofn-webhook,verbs=get;update

// webhookName is that of the webhook's configuration, Service and Secret.
const webhookName = "kofn-webhook"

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
