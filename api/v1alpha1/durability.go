package v1alpha1

import "encoding/json"

// Durability is what every object of a class must survive. What it states is
// required. A default gives way, with a warning, if no plan is feasible with it.
type Durability struct {
	// tolerateFailures is how many chunk nodes can be lost at once. If omitted, 2.
	// Zero also turns the defaults of the other fields off.
	// +optional
	// +kubebuilder:default=2
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=63
	TolerateFailures *int32 `json:"tolerateFailures,omitempty"`

	// tolerateDomainFailures is how many whole failure domains (see the store's
	// topologyKey) can be lost at once. If omitted, 1 where there are three or more.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=63
	TolerateDomainFailures int32 `json:"tolerateDomainFailures,omitempty"`

	// StatesNoDomainFailures tells "tolerateDomainFailures: 0" from its omission.
	StatesNoDomainFailures bool `json:"-"`

	// nines limits the chance that failing disks lose a given object within a
	// year: 11 is one in 10^11. It depends on the store's disk.annualFailureRate, and on how
	// long a rebuild takes. If omitted, there is no limit.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=30
	Nines float64 `json:"nines,omitempty"`

	// writableWithFailures is how many chunk nodes can be down while the class still
	// takes writes and serves all reads. If omitted, 1, or a whole failure domain if the class survives that.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=63
	WritableWithFailures *int32 `json:"writableWithFailures,omitempty"`
}

type (
	plainDurability Durability
	// statedDurability has a pointer for the field whose type was released without one.
	statedDurability struct {
		plainDurability
		TolerateDomainFailures *int32 `json:"tolerateDomainFailures,omitempty"`
	}
)

// MarshalJSON keeps a stated zero.
func (d Durability) MarshalJSON() ([]byte, error) {
	stated := statedDurability{plainDurability: plainDurability(d)}
	if d.TolerateDomainFailures != 0 || d.StatesNoDomainFailures {
		stated.TolerateDomainFailures = &d.TolerateDomainFailures
	}
	return json.Marshal(stated)
}

// UnmarshalJSON notes a stated zero.
func (d *Durability) UnmarshalJSON(data []byte) error {
	var stated statedDurability
	if err := json.Unmarshal(data, &stated); err != nil {
		return err
	}
	*d = Durability(stated.plainDurability)
	if domains := stated.TolerateDomainFailures; domains != nil {
		d.TolerateDomainFailures, d.StatesNoDomainFailures = *domains, *domains == 0
	}
	return nil
}
