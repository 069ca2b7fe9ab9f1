package resources

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// portsAnnotation is on a NetworkPolicy unless that is open only because an earlier release had it so.
const portsAnnotation = "kofn.io/ports"

// Ports says who is to reach S3 and the metrics, given the NetworkPolicies of the store's namespace. Policies only
// add to each other, so one that is open undoes any of the administrator's; overridden names such a one.
func Ports(store *v1alpha1.CodedStore, policies []networkingv1.NetworkPolicy) (access v1alpha1.PortAccess, leftOpen bool, overridden string) {
	if store.Spec.NetworkPolicy != "" {
		return store.Spec.NetworkPolicy, false, ""
	}
	gateway := labels.Merge(labels.Merge(store.Spec.Pods.Labels, roleLabels(store, Gateway)), labels.Set{MemberLabel: store.Name})
	var other string
	for _, policy := range policies {
		if policy.Name == policyName(store) {
			leftOpen = policy.Annotations[portsAnnotation] == ""
		} else if pods, err := metav1.LabelSelectorAsSelector(&policy.Spec.PodSelector); err == nil && pods.Matches(gateway) && slices.Contains(policy.Spec.PolicyTypes, networkingv1.PolicyTypeIngress) {
			other = policy.Name
		}
	}
	if leftOpen || other == "" {
		return v1alpha1.PortsOpen, leftOpen, other
	}
	return v1alpha1.PortsClosed, false, ""
}

func policyName(store *v1alpha1.CodedStore) string { return store.Name + "-internal" }

// networkPolicy lets the store's pods, its sidecars and the operator's namespace reach all but S3.
func networkPolicy(store *v1alpha1.CodedStore, site *Site) *networkingv1ac.NetworkPolicyApplyConfiguration {
	port := func(number int32) *networkingv1ac.NetworkPolicyPortApplyConfiguration {
		return networkingv1ac.NetworkPolicyPort().WithProtocol(corev1.ProtocolTCP).WithPort(intstr.FromInt32(number))
	}
	labelled := func(key, value string) *metav1ac.LabelSelectorApplyConfiguration {
		return metav1ac.LabelSelector().WithMatchLabels(map[string]string{key: value})
	}
	policy := networkingv1ac.NetworkPolicy(policyName(store), store.Namespace).
		WithLabels(Labels(store)).
		WithOwnerReferences(owner(store)).
		WithSpec(networkingv1ac.NetworkPolicySpec().
			WithPodSelector(metav1ac.LabelSelector().WithMatchLabels(Labels(store))).
			WithPolicyTypes(networkingv1.PolicyTypeIngress).
			WithIngress(networkingv1ac.NetworkPolicyIngressRule().WithPorts(port(chunkPort), port(indexPort), port(peerPort), port(adminPort)).WithFrom(
				networkingv1ac.NetworkPolicyPeer().WithPodSelector(labelled(MemberLabel, store.Name)),
				networkingv1ac.NetworkPolicyPeer().WithNamespaceSelector(labelled(corev1.LabelMetadataName, site.OperatorNamespace)))))
	if site.Ports == v1alpha1.PortsOpen {
		policy.Spec.WithIngress(networkingv1ac.NetworkPolicyIngressRule().WithPorts(port(s3Port), port(adminPort)))
	}
	if !site.LeftOpen {
		policy.WithAnnotations(map[string]string{portsAnnotation: string(site.Ports)})
	}
	return policy
}
