package controllers

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
)

// +kubebuilder:rbac:groups=monitoring.coreos.com,resources=prometheusrules;podmonitors,verbs=get;create;patch
// +kubebuilder:rbac:groups=monitoring.coreos.com,resources=prometheuses,verbs=list
// +kubebuilder:rbac:groups="",resources=namespaces,verbs=get

// A promServer is what one of the Prometheus Operator's servers selects.
type promServer struct {
	Metadata metav1.ObjectMeta `json:"metadata"`
	Spec     struct {
		Rules             *metav1.LabelSelector `json:"ruleSelector"`
		RuleNamespaces    *metav1.LabelSelector `json:"ruleNamespaceSelector"`
		Monitors          *metav1.LabelSelector `json:"podMonitorSelector"`
		MonitorNamespaces *metav1.LabelSelector `json:"podMonitorNamespaceSelector"`
	} `json:"spec"`
}

// selects takes a nil selector to select nothing.
func selects(selector *metav1.LabelSelector, set labels.Set) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	return err == nil && parsed.Matches(set)
}

// watches takes a nil selector for the server's own namespace.
func (p *promServer) watches(selector *metav1.LabelSelector, namespace *corev1.Namespace) bool {
	return selector == nil && namespace.Name == p.Metadata.Namespace || selects(selector, namespace.Labels)
}

// wants returns the labels that the server's selectors ask for.
func (p *promServer) wants() (wanted labels.Set) {
	for _, selector := range []*metav1.LabelSelector{p.Spec.Rules, p.Spec.Monitors} {
		if selector != nil {
			wanted = labels.Merge(wanted, selector.MatchLabels)
		}
	}
	return wanted
}

// prometheuses keeps the cluster's list for a while, since every store asks for it at every pass.
type prometheuses struct {
	mu    sync.Mutex
	until time.Time
	list  []promServer
	err   error
}

func (p *prometheuses) get(ctx context.Context, reader client.Reader, keep time.Duration) ([]promServer, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Now().Before(p.until) {
		return p.list, p.err
	}
	found := &unstructured.UnstructuredList{Object: map[string]any{"apiVersion": resources.MonitoringVersion, "kind": "PrometheusList"}}
	var text []byte
	if p.list, p.err = nil, reader.List(ctx, found); p.err == nil {
		text, p.err = json.Marshal(found.Items)
	}
	if p.until = time.Now().Add(keep); p.err == nil {
		p.err = json.Unmarshal(text, &p.list)
	}
	return p.list, p.err
}

// monitor provides the store's rules and PodMonitor, and says whether a Prometheus takes them.
func (r *reconciler) monitor(ctx context.Context, f *family) error {
	set := func(status metav1.ConditionStatus, reason, format string, args ...any) {
		meta.SetStatusCondition(&f.store.Status.Conditions, metav1.Condition{
			Type: v1alpha1.ConditionMonitored, Status: status, Reason: reason, Message: fmt.Sprintf(format, args...), ObservedGeneration: f.store.Generation,
		})
	}
	const passesKept = 6
	servers, err := r.prometheuses.get(ctx, r.live, passesKept*r.interval)
	var namespace corev1.Namespace
	if len(servers) > 0 {
		err = r.live.Get(ctx, client.ObjectKey{Name: f.store.Namespace}, &namespace)
	}
	if err != nil && !meta.IsNoMatchError(err) && !apierrors.IsForbidden(err) { // The labels stay as they are.
		return fmt.Errorf("looking for Prometheus: %w", err)
	}
	server, extra := choose(servers, &namespace, resources.Labels(f.store), r.monitoringLabels)
	if err := r.applyAll(ctx, resources.Monitoring(f.store, extra)); err != nil {
		set(metav1.ConditionFalse, reasonProvisioningFailed, "%v", err)
		return err
	}
	monitor := &unstructured.Unstructured{Object: map[string]any{"apiVersion": resources.MonitoringVersion, "kind": "PodMonitor"}}
	switch missing := r.live.Get(ctx, client.ObjectKey{Namespace: r.options.Namespace, Name: resources.Manager}, monitor); {
	case meta.IsNoMatchError(missing):
		set(metav1.ConditionFalse, "NoPrometheusOperator", "The cluster lacks the Prometheus Operator's CRDs, so the store has no PrometheusRule.")
	case err != nil || len(servers) == 0:
		set(metav1.ConditionUnknown, "NoPrometheus", "The store has its PrometheusRule and PodMonitor, and the operator sees no Prometheus that could take them.")
	case server == nil:
		set(metav1.ConditionFalse, "NotSelected", "No Prometheus selects the store's PrometheusRule and PodMonitor. Check its selectors of namespaces, and the operator's --monitoring-labels.")
	case apierrors.IsNotFound(missing):
		set(metav1.ConditionFalse, "OperatorNotScraped", "The alerts need the operator's metrics, and there is no PodMonitor %s/%s. Apply config/prometheus, or upgrade the chart.", r.options.Namespace, resources.Manager)
	case missing != nil:
		return fmt.Errorf("reading the operator's PodMonitor: %w", missing)
	default:
		scraped, err := r.labelOwnMonitor(ctx, server, monitor, extra)
		if name := server.Metadata.Namespace + "/" + server.Metadata.Name; scraped {
			set(metav1.ConditionTrue, "Selected", "Prometheus %s loads the alerts, and scrapes the store and the operator.", name)
		} else if err == nil {
			set(metav1.ConditionFalse, "OperatorNotScraped", "The alerts need the operator's metrics, and Prometheus %s does not select PodMonitor %s/%s.", name, r.options.Namespace, resources.Manager)
		}
		return err
	}
	return nil
}

// choose returns the first server that takes a store's objects as they are, or else, unless labels are given, the first that would with some more.
func choose(servers []promServer, namespace *corev1.Namespace, own, given labels.Set) (*promServer, labels.Set) {
	for _, adapt := range slices.Compact([]bool{false, len(given) == 0}) {
		for i := range servers {
			p, extra := &servers[i], given
			if adapt {
				extra = p.wants()
			}
			all := labels.Merge(extra, own)
			if p.watches(p.Spec.RuleNamespaces, namespace) && p.watches(p.Spec.MonitorNamespaces, namespace) && selects(p.Spec.Rules, all) && selects(p.Spec.Monitors, all) {
				return p, extra
			}
		}
	}
	return nil, given
}

// labelOwnMonitor gives the operator's PodMonitor the labels that it lacks, and reports whether the server then takes it.
func (r *reconciler) labelOwnMonitor(ctx context.Context, server *promServer, monitor *unstructured.Unstructured, extra labels.Set) (bool, error) {
	var namespace corev1.Namespace
	err := r.live.Get(ctx, client.ObjectKey{Name: r.options.Namespace}, &namespace)
	if err == nil && !selects(server.Spec.Monitors, monitor.GetLabels()) {
		err = r.patch(ctx, monitor, func() { monitor.SetLabels(labels.Merge(extra, monitor.GetLabels())) })
	}
	if err != nil {
		return false, fmt.Errorf("labelling the operator's PodMonitor: %w", err)
	}
	return server.watches(server.Spec.MonitorNamespaces, &namespace) && selects(server.Spec.Monitors, monitor.GetLabels()), nil
}
