package v1alpha1

import "k8s.io/apimachinery/pkg/api/resource"

// ExternalIndex is an etcd cluster or a PostgreSQL database that someone else runs. Losing it loses the names of all objects.
//
// +kubebuilder:validation:XValidation:rule="(has(self.endpoints) || has(self.postgres)) && has(self.endpoints) == has(self.tlsSecret)",message="set postgres, or endpoints and tlsSecret"
type ExternalIndex struct {
	// endpoints are the members of an etcd, as host:port. It must compact its own
	// history. The store's keys have the prefix /kofn/NAMESPACE/NAME/.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=9
	// +kubebuilder:validation:items:MaxLength=260
	// +kubebuilder:validation:items:Pattern=`^([-A-Za-z0-9.]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}$`
	Endpoints []string `json:"endpoints,omitempty"`

	// tlsSecret names a Secret with that etcd's ca.crt, and a client's tls.crt and tls.key.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	TLSSecret string `json:"tlsSecret,omitempty"`

	// postgres is a database of PostgreSQL 15 or later. The store makes a schema of its own there.
	// Adding it to a store whose index is in etcd moves that, while the store serves.
	// +optional
	Postgres *Postgres `json:"postgres,omitempty"`
}

// Postgres says how to reach a database. A new password or authority in its Secrets needs no restart.
type Postgres struct {
	// uriSecret names a Secret whose key "uri" is like postgres://USER:PASSWORD@HOST:5432/DATABASE.
	// CloudNativePG makes one, CLUSTER-app. The URI may name no file.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	URISecret string `json:"uriSecret"`

	// caSecret names a Secret whose ca.crt has signed the server's certificate, such as CloudNativePG's
	// CLUSTER-ca. If omitted, a public authority must have, unless the URI says sslmode=disable.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	CASecret string `json:"caSecret,omitempty"`

	// size is the room that the database has for this store, for the planner's warning and the alert
	// KofnIndexFilling. Nothing enforces it. If omitted, 32Ti, which is the most that a table holds.
	// +optional
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$')) && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('32Ti')) <= 0",message="must be a size from 1Mi to 32Ti, such as 100Gi"
	Size *resource.Quantity `json:"size,omitempty"`
}

// Postgres returns the database that holds the index or is to, or nil.
func (s *CodedStoreSpec) Postgres() *Postgres {
	if s.ExternalIndex == nil {
		return nil
	}
	return s.ExternalIndex.Postgres
}

// IndexEngine is the kind of database that holds an index.
//
// +kubebuilder:validation:Enum=Etcd;PostgreSQL
type IndexEngine string

// The engines.
const (
	IndexEtcd       IndexEngine = "Etcd"
	IndexPostgreSQL IndexEngine = "PostgreSQL"
)
