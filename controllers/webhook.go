package controllers

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
)

const webhookPath = "/inject-sidecar"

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
