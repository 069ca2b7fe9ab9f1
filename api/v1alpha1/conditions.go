package v1alpha1

// Types of the conditions in a resource's status.
const (
	// ConditionReady says that a store or a class serves reads and writes, or that a bucket or a key is as declared.
	ConditionReady = "Ready"
	// ConditionRedundant says that no chunk of a store is missing.
	ConditionRedundant = "Redundant"
	// ConditionProvisioned says that a store's pods are as its spec says. Only the operator sets it.
	ConditionProvisioned = "Provisioned"
	// ConditionIndexDurable says that PostgreSQL confirms a commit only once its disk and a standby have it. It is absent with etcd.
	ConditionIndexDurable = "IndexDurable"
	// ConditionIndexMigrating says that the index is being copied from etcd to PostgreSQL. It is absent unless that is to be done.
	ConditionIndexMigrating = "IndexMigrating"
	// ConditionDraining says that chunks are leaving the nodes that the spec does not ask for. It is absent if there are none.
	ConditionDraining = "Draining"
	// ConditionMonitored says that a Prometheus loads a store's alerts, and scrapes what they need. Only the operator sets it.
	ConditionMonitored = "Monitored"
	// ConditionFeasible says that some plan meets all that a class asks for.
	ConditionFeasible = "Feasible"
	// ConditionConverged says that all of a class's data is at its plan's code.
	ConditionConverged = "Converged"
	// ConditionDeleting is False on a deleted class that waits for its objects to go. It is absent otherwise.
	ConditionDeleting = "Deleting"
	// ConditionWithinQuota says that a bucket has room. It is absent if it has no quota.
	ConditionWithinQuota = "WithinQuota"
	// ConditionSLOMet says that a class's measured latency is within its SLO.
	ConditionSLOMet = "SLOMet"
	// ConditionModelAccurate says that a class's measured latency is near the predicted one.
	ConditionModelAccurate = "ModelAccurate"
)
