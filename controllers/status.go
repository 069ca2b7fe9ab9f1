package controllers

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// The reasons that the operator itself gives in conditions and events.
const (
	reasonStoreNotFound      = "StoreNotFound"
	reasonWaitingForPods     = "WaitingForPods"
	reasonProvisioningFailed = "ProvisioningFailed"
	reasonRollingOut         = "RollingOut"
	reasonUpToDate           = "UpToDate"
	reasonPodRestarted       = "PodRestarted"
)

// maxEventNote is the API server's limit, in bytes.
const maxEventNote = 1024

// family is a store, its classes, buckets and keys, and what happened to them in this pass.
type family struct {
	store   *v1alpha1.CodedStore
	classes []*v1alpha1.CodedStorageClass
	buckets []*v1alpha1.CodedBucket
	keys    []*v1alpha1.CodedAccessKey
	events  []control.Event
}

func (f *family) clone() *family {
	return &family{store: f.store.DeepCopy(), classes: control.CopyAll(f.classes), buckets: control.CopyAll(f.buckets), keys: control.CopyAll(f.keys)}
}

// setUnknown withdraws what the control loop last said, for a pass in which it cannot run.
func (f *family) setUnknown(reason, message string) {
	f.override(metav1.ConditionUnknown, reason, message)
}

// setNotReady is setUnknown for a store that is known not to serve.
func (f *family) setNotReady(reason, message string) {
	f.override(metav1.ConditionFalse, reason, message)
}

func (f *family) override(ready metav1.ConditionStatus, reason, message string) {
	set := func(conditions *[]metav1.Condition, generation int64) {
		c := metav1.Condition{Type: v1alpha1.ConditionReady, Status: ready, Reason: reason, Message: message, ObservedGeneration: generation}
		meta.SetStatusCondition(conditions, c)
		for _, old := range *conditions {
			if old.Type != v1alpha1.ConditionReady && old.Type != v1alpha1.ConditionProvisioned && old.Type != v1alpha1.ConditionMonitored {
				c.Type, c.Status = old.Type, metav1.ConditionUnknown
				meta.SetStatusCondition(conditions, c)
			}
		}
	}
	if f.store != nil {
		set(&f.store.Status.Conditions, f.store.Generation)
	}
	for _, class := range f.classes {
		set(&class.Status.Conditions, class.Generation)
	}
	for _, bucket := range f.buckets {
		set(&bucket.Status.Conditions, bucket.Generation)
	}
	for _, key := range f.keys {
		set(&key.Status.Conditions, key.Generation)
	}
}

func (f *family) setProvisioned(status metav1.ConditionStatus, reason, message string) (changed bool) {
	return meta.SetStatusCondition(&f.store.Status.Conditions, metav1.Condition{
		Type: v1alpha1.ConditionProvisioned, Status: status, Reason: reason, Message: message, ObservedGeneration: f.store.Generation,
	})
}

func (f *family) setProvisionFailure(err error) {
	if f.setProvisioned(metav1.ConditionFalse, reasonProvisioningFailed, err.Error()) {
		f.events = append(f.events, control.Event{Warning: true, Reason: reasonProvisioningFailed, Message: err.Error()})
	}
}

// write saves each status that differs from before, and records the events.
func (r *reconciler) write(ctx context.Context, before, f *family) error {
	var errs []error
	if f.store != nil {
		errs = append(errs, replaceStatus(ctx, r.client, f.store, before.store.Status, f.store.Status))
	}
	for i, class := range f.classes {
		errs = append(errs, replaceStatus(ctx, r.client, class, before.classes[i].Status, class.Status))
	}
	for i, bucket := range f.buckets {
		errs = append(errs, replaceStatus(ctx, r.client, bucket, before.buckets[i].Status, bucket.Status))
	}
	for i, key := range f.keys {
		errs = append(errs, replaceStatus(ctx, r.client, key, before.keys[i].Status, key.Status))
	}
	for _, event := range f.events {
		r.record(f, event)
	}
	return errors.Join(append(errs, r.guardClasses(ctx, f), r.guardDeclared(ctx, f))...)
}

type anyStatus interface {
	v1alpha1.CodedStoreStatus | v1alpha1.CodedStorageClassStatus | v1alpha1.CodedBucketStatus | v1alpha1.CodedAccessKeyStatus
}

// replaceStatus holds to the object's UID, not to its resource version: an edit
// of the spec during a step must not lose the record of what the step did.
func replaceStatus[S anyStatus](ctx context.Context, c client.Client, object client.Object, before, status S) error {
	if equality.Semantic.DeepEqual(before, status) {
		return nil
	}
	value, err := json.Marshal(status)
	if err == nil {
		patch := fmt.Appendf(nil, `[{"op":"test","path":"/metadata/uid","value":%q},{"op":"add","path":"/status","value":%s}]`, object.GetUID(), value)
		err = client.IgnoreNotFound(c.Status().Patch(ctx, object, client.RawPatch(types.JSONPatchType, patch)))
	}
	if err != nil {
		return fmt.Errorf("writing the status of %s: %w", object.GetName(), err)
	}
	return nil
}

func (r *reconciler) record(f *family, event control.Event) {
	var regarding client.Object = f.store
	if i := slices.IndexFunc(f.classes, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == event.Class }); i >= 0 {
		regarding = f.classes[i]
	}
	eventType := corev1.EventTypeNormal
	if event.Warning {
		eventType = corev1.EventTypeWarning
	}
	note := strings.ToValidUTF8(event.Message[:min(len(event.Message), maxEventNote)], "")
	r.recorder.Eventf(regarding, nil, eventType, event.Reason, "Reconcile", "%s", note)
}
