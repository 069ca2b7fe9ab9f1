package v1alpha1

import "k8s.io/apimachinery/pkg/api/resource"

// Pods holds the settings that all pods of a store share. Changing one restarts
// them, one at a time.
type Pods struct {
	// labels are added to each pod. They cannot replace the operator's own.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// annotations are added to each pod.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`

	// nodeSelector keeps the pods to hosts with these labels.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// tolerations let the pods run on tainted hosts.
	// +optional
	// +listType=atomic
	Tolerations []Toleration `json:"tolerations,omitempty"`

	// priorityClassName names the pods' PriorityClass.
	// +optional
	PriorityClassName string `json:"priorityClassName,omitempty"`

	// imagePullSecrets names the Secrets with which the image is pulled.
	// +optional
	// +listType=set
	ImagePullSecrets []string `json:"imagePullSecrets,omitempty"`

	// serviceAccountName is that of the pods, which get no token. If omitted, the namespace's default.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	ServiceAccountName string `json:"serviceAccountName,omitempty"`

	// runAsUser is the pods' user, their group, and the group of their volumes. If omitted, 65532, or on OpenShift what that assigns.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=2147483647
	RunAsUser int64 `json:"runAsUser,omitempty"`

	// resources sets CPU and memory for each role.
	// +optional
	Resources RoleResources `json:"resources,omitzero"`
}

// Toleration is a pod's toleration of a taint.
type Toleration struct {
	// key is the taint's key. If omitted, with the operator Exists, any key.
	// +optional
	Key string `json:"key,omitempty"`

	// operator is Equal or Exists. If omitted, Equal.
	// +optional
	// +kubebuilder:validation:Enum=Equal;Exists
	Operator string `json:"operator,omitempty"`

	// value is the taint's value, for the operator Equal.
	// +optional
	Value string `json:"value,omitempty"`

	// effect is the taint's effect. If omitted, any.
	// +optional
	// +kubebuilder:validation:Enum=NoSchedule;PreferNoSchedule;NoExecute
	Effect string `json:"effect,omitempty"`

	// tolerationSeconds is how long a NoExecute taint is borne. If omitted, for ever.
	// +optional
	TolerationSeconds *int64 `json:"tolerationSeconds,omitempty"`
}

// RoleResources sets CPU and memory for each role.
type RoleResources struct {
	// chunk is for each chunk node.
	// +optional
	Chunk Resources `json:"chunk,omitzero"`

	// index is for each index member.
	// +optional
	Index Resources `json:"index,omitzero"`

	// gateway is for each gateway, which needs 384Mi under full load.
	// +optional
	Gateway Resources `json:"gateway,omitzero"`

	// mover is for each mover, which needs 384Mi under full load.
	// +optional
	Mover Resources `json:"mover,omitzero"`

	// sidecar is for the gateway in each new pod that asks for one. If omitted, it is limited to 256Mi, and to one
	// CPU if all of the pod's containers have such a limit, and a pod that is Guaranteed stays so.
	// +optional
	Sidecar Resources `json:"sidecar,omitzero"`
}

// Resources are those of a container.
type Resources struct {
	// requests are what the container is sure of. What is omitted is the limit
	// if there is one, and otherwise a small amount.
	// +optional
	Requests Amounts `json:"requests,omitzero"`

	// limits are what the container may not exceed. If omitted, there are none.
	// +optional
	Limits Amounts `json:"limits,omitzero"`
}

// Amounts of CPU and memory.
type Amounts struct {
	// cpu is in cores, such as 2 or 500m.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:Pattern=`^[0-9]{1,9}(\.[0-9]{1,3})?m?$`
	CPU *resource.Quantity `json:"cpu,omitempty"`

	// memory is in bytes, such as 1Gi.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:Pattern=`^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$`
	Memory *resource.Quantity `json:"memory,omitempty"`
}

// S3 says how a store's S3 service is offered.
type S3 struct {
	// serviceType is the type of the Service: ClusterIP, NodePort or
	// LoadBalancer. If omitted, ClusterIP.
	// +optional
	// +kubebuilder:validation:Enum=ClusterIP;NodePort;LoadBalancer
	ServiceType string `json:"serviceType,omitempty"`

	// serviceAnnotations are added to the Service, for a load balancer to read.
	// +optional
	ServiceAnnotations map[string]string `json:"serviceAnnotations,omitempty"`

	// tlsSecret names a Secret with tls.crt and tls.key, with which S3 is served
	// over HTTPS. A renewed one needs no restart. If omitted, plain HTTP.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	TLSSecret string `json:"tlsSecret,omitempty"`

	// endpointVariable is the name under which pods with a sidecar, and keys' Secrets, get the endpoint. If omitted,
	// AWS_ENDPOINT_URL_S3. With AWS_ENDPOINT_URL, an AWS SDK sends the calls of every service there.
	// +optional
	// +kubebuilder:validation:Enum=AWS_ENDPOINT_URL_S3;AWS_ENDPOINT_URL
	EndpointVariable string `json:"endpointVariable,omitempty"`
}
