package resources

import (
	"k8s.io/apimachinery/pkg/runtime"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/alerts"
)

// MonitoringVersion is that of the Prometheus Operator's API.
const MonitoringVersion = "monitoring.coreos.com/v1"

// monitoringObject is an object of the Prometheus Operator's API. The few fields
// that are needed do not justify a dependency on its types.
type monitoringObject[Spec any] struct {
	APIVersion string                                 `json:"apiVersion"`
	Kind       string                                 `json:"kind"`
	Metadata   *metav1ac.ObjectMetaApplyConfiguration `json:"metadata"`
	Spec       Spec                                   `json:"spec"`
}

func (monitoringObject[Spec]) IsApplyConfiguration() {}

type ruleSpec struct {
	Groups []alerts.Group `json:"groups"`
}

type podMonitorSpec struct {
	Selector  *metav1ac.LabelSelectorApplyConfiguration `json:"selector"`
	Endpoints []metricsEndpoint                         `json:"podMetricsEndpoints"`
}

type metricsEndpoint struct {
	Port        string       `json:"port"`
	Relabelings []relabeling `json:"relabelings"`
}

type relabeling struct {
	TargetLabel string `json:"targetLabel"`
	Replacement string `json:"replacement"`
}

// Monitoring returns the store's PrometheusRule, and a PodMonitor for its pods
// and sidecars that adds the label by which the rules find them.
func Monitoring(store *v1alpha1.CodedStore, labels map[string]string) []runtime.ApplyConfiguration {
	metadata := metav1ac.ObjectMeta().WithName(store.Name + "-kofn").WithNamespace(store.Namespace).
		WithLabels(labels).WithLabels(Labels(store)).WithOwnerReferences(owner(store))
	return []runtime.ApplyConfiguration{
		monitoringObject[ruleSpec]{MonitoringVersion, "PrometheusRule", metadata, ruleSpec{
			Groups: alerts.Groups(alerts.Scope{Namespace: store.Namespace, Store: store.Name}),
		}},
		monitoringObject[podMonitorSpec]{MonitoringVersion, "PodMonitor", metadata, podMonitorSpec{
			Selector:  metav1ac.LabelSelector().WithMatchLabels(map[string]string{MemberLabel: store.Name}),
			Endpoints: []metricsEndpoint{{Port: adminPortName, Relabelings: []relabeling{{TargetLabel: "store", Replacement: store.Name}}}},
		}},
	}
}
