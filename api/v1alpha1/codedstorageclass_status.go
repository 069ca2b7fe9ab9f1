package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// CodedStorageClassStatus is the plan of a class, and how well it works.
type CodedStorageClassStatus struct {
	// plan is how new objects are coded and how all are read.
	// +optional
	Plan *Plan `json:"plan,omitempty"`

	// recommended is the plan that kofn would apply if updateMode were Auto and
	// the store were not paused, or else a safer one that an edit of the class would bring.
	// It is absent if that has the same code as plan.
	// +optional
	Recommended *Plan `json:"recommended,omitempty"`

	// predicted is the latency that the model expects of the plan. It is absent
	// if the plan would overload the disks.
	// +optional
	Predicted *Prediction `json:"predicted,omitempty"`

	// observed is what the gateways measured lately. It is absent if there were no requests.
	// +optional
	Observed *Observation `json:"observed,omitempty"`

	// progress says how much of the data is at the plan's code.
	// +optional
	Progress *Progress `json:"progress,omitempty"`

	// tiering says how the objects are split now, if the spec has tiering.
	// +optional
	Tiering *TieringStatus `json:"tiering,omitempty"`

	// codes lists how much is stored at each code. Objects that are kept
	// as plain copies appear under a code with one data chunk.
	// +optional
	// +listType=atomic
	Codes []CodeUsage `json:"codes,omitempty"`

	// warnings says where the plan is less safe than it could be, and what would help.
	// +optional
	// +listType=atomic
	Warnings []Warning `json:"warnings,omitempty"`

	// history holds the last ten decisions, oldest first.
	// +optional
	// +listType=atomic
	History []Decision `json:"history,omitempty"`

	// conditions are Ready (the class serves reads and writes), Feasible (some
	// plan meets the spec), Converged (all data is at the plan's code), SLOMet
	// (measured latency is within the SLO) and ModelAccurate (it is near the
	// predicted one). A deleted class that still holds objects also has Deleting,
	// which is False until they are gone.
	// +optional
	// +listType=map
	// +listMapKey=type
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}

// Plan is how the objects of a class are coded and read.
type Plan struct {
	// code is the erasure code for display, as data+parity chunks, such as 8+4.
	// It leaves out groups.
	// +optional
	Code string `json:"code,omitempty"`

	// totalChunks is n, the number of chunks of an object in each group.
	TotalChunks int32 `json:"totalChunks"`

	// dataChunks is k: any k of the n chunks give the object back.
	DataChunks int32 `json:"dataChunks"`

	// groups is the number of full coded copies, each on nodes of its own.
	Groups int32 `json:"groups"`

	// copiesUpTo is the size in bytes up to which objects are kept as n-k+1 plain
	// copies instead, so that one disk serves each read. If it is absent, 16Ki.
	// +optional
	CopiesUpTo int64 `json:"copiesUpTo,omitempty"`

	// cold is another code, for the objects that are seldom read. The overhead and the safety below are then for both.
	// +optional
	Cold *ColdPlan `json:"cold,omitempty"`

	// groupSize is the number of nodes in the smallest group.
	GroupSize int32 `json:"groupSize"`

	// groupChoice is how a read picks its group: Uniform (at random), PowerOfD (the
	// least busy of a few) or LeastWorkLeft. It is absent if there is one group.
	// +optional
	GroupChoice string `json:"groupChoice,omitempty"`

	// readPolicy is how a gateway shares its threads among reads, such as
	// FCFS-WCR or SEDPT-NR.
	ReadPolicy string `json:"readPolicy"`

	// fanout is the most chunks that a read asks for at once, from k to n.
	Fanout int32 `json:"fanout"`

	// hedgeDelay is how long a read waits before it asks for a further chunk.
	// It is absent if a read never does.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	HedgeDelay *metav1.Duration `json:"hedgeDelay,omitempty"`

	// threads is how many chunk reads each gateway keeps in flight, for all classes together.
	Threads int32 `json:"threads"`

	// overhead is the raw bytes stored for each byte of an object: groups × n / k.
	Overhead float64 `json:"overhead"`

	// toleratesFailures is how many chunk nodes can be lost at once.
	// +optional
	ToleratesFailures int32 `json:"toleratesFailures"`

	// toleratesDomainFailures is how many whole failure domains can be lost at once.
	// +optional
	ToleratesDomainFailures int32 `json:"toleratesDomainFailures"`

	// writableWithFailures is how many chunk nodes can be down while the class takes writes and serves all reads.
	// +optional
	WritableWithFailures int32 `json:"writableWithFailures"`

	// writableWithDomainFailures is the same for whole failure domains.
	// +optional
	WritableWithDomainFailures int32 `json:"writableWithDomainFailures"`

	// nines is the durability of a given object over a year, rounded down: 11 is a risk of one in 10^11. It
	// comes from a Markov model of disks that fail independently, and are each out for repairAfter and rebuildTime.
	// +optional
	Nines float64 `json:"nines,omitempty"`

	// anyLossPerYear is the chance, in the same model, that some object of the class is lost within a year.
	// +optional
	AnyLossPerYear float64 `json:"anyLossPerYear,omitempty"`

	// rebuildTime is how long the chunks of a lost disk take to rebuild: on the other disks, or on
	// its replacement if none is spare. It is for what the classes hold, or for their storedBytes if
	// that is more. While the store is empty, classes without storedBytes count as filling it.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	RebuildTime *metav1.Duration `json:"rebuildTime,omitempty"`

	// usableBytes is how much the store holds at this code, if the class has it to itself.
	// +optional
	UsableBytes int64 `json:"usableBytes,omitempty"`
}

// Warning is a risk or a limit that does not make a plan infeasible.
type Warning struct {
	// reason is the kind of warning, in one CamelCase word.
	Reason string `json:"reason"`

	// message says what is at stake, and what would help.
	Message string `json:"message"`
}

// Prediction is the latency that the model expects.
type Prediction struct {
	// latency is at the SLO's percentile, or the mean if the SLO limits only that.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Latency *metav1.Duration `json:"latency,omitempty"`

	// mean is the mean latency.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Mean *metav1.Duration `json:"mean,omitempty"`

	// low and high are the range that latency is likely to be measured in: about
	// eight times in ten. High is absent if the load may well be an overload.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Low *metav1.Duration `json:"low,omitempty"`

	// high is the upper end of that range.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	High *metav1.Duration `json:"high,omitempty"`

	// writeLatency is that of writes at the SLO's percentile. It is absent if the
	// class has no writes and no limit on them.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	WriteLatency *metav1.Duration `json:"writeLatency,omitempty"`

	// wholeObject is the mean time to read all of the largest objects, for a client that keeps
	// up. It is absent unless they are longer than the first 4Mi that latency covers.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	WholeObject *metav1.Duration `json:"wholeObject,omitempty"`

	// writesPerSecond is the rate of writes that these figures allow for.
	// +optional
	WritesPerSecond float64 `json:"writesPerSecond,omitempty"`

	// readsPerSecond is the load that latency and mean are for: the declared one,
	// until measurements have changed the plan.
	// +optional
	ReadsPerSecond float64 `json:"readsPerSecond,omitempty"`

	// atObservedLoad is latency for the load and the disks as they were last
	// measured. It is what observed.latency is compared with.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	AtObservedLoad *metav1.Duration `json:"atObservedLoad,omitempty"`
}

// Observation is what the gateways measured.
type Observation struct {
	// latency is at the SLO's percentile, or the mean if the SLO limits only that.
	// It is absent while there are too few reads to tell.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Latency *metav1.Duration `json:"latency,omitempty"`

	// mean is the mean latency.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Mean *metav1.Duration `json:"mean,omitempty"`

	// readsPerSecond is the rate of GETs over all gateways.
	// +optional
	ReadsPerSecond float64 `json:"readsPerSecond"`

	// writesPerSecond is the rate of committed PUTs and parts over all gateways.
	// +optional
	WritesPerSecond float64 `json:"writesPerSecond,omitempty"`

	// writeLatency is that of writes at the SLO's percentile, from the end of the
	// body. It is absent while there are too few to tell.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	WriteLatency *metav1.Duration `json:"writeLatency,omitempty"`

	// reads is the number of GETs that latency and mean rest on. It starts
	// again when the plan changes.
	// +optional
	Reads int64 `json:"reads"`

	// workload is the traffic in the terms that plans are made in. It is absent
	// while there are too few reads to tell.
	// +optional
	Workload *ObservedWorkload `json:"workload,omitempty"`
}

// ObservedWorkload is the traffic of a class, as measured.
type ObservedWorkload struct {
	// readsPerSecond is the rate that the reads met. It is above the mean rate if
	// they came in spells.
	ReadsPerSecond float64 `json:"readsPerSecond"`

	// burstiness is as in spec.workload. It is absent if it could not be measured.
	// +optional
	Burstiness float64 `json:"burstiness,omitempty"`

	// sizes is the mix of sizes among the reads: of whole objects, and then of ranges.
	// +optional
	// +listType=atomic
	Sizes []ReadSize `json:"sizes,omitempty"`

	// cachedPercent is the share of the reads that the nodes' page caches answered.
	// +optional
	CachedPercent float64 `json:"cachedPercent,omitempty"`

	// writeSizes is the mix of sizes among the writes.
	// +optional
	// +listType=atomic
	WriteSizes []ReadSize `json:"writeSizes,omitempty"`
}

// ReadSize stands for the requests of about one size.
type ReadSize struct {
	// bytes is their size.
	Bytes int64 `json:"bytes"`

	// percent is their share of all reads, or of all writes.
	Percent float64 `json:"percent"`

	// rangeOf, for reads of a range, is about the size of their objects, up to 4Mi.
	// +optional
	RangeOf int64 `json:"rangeOf,omitempty"`
}

// Progress says how much of a class's data is at its plan's code. Bytes are
// counted before coding.
type Progress struct {
	// objects is the number of objects in the class.
	Objects int64 `json:"objects"`

	// bytes is their total size.
	Bytes int64 `json:"bytes"`

	// objectsToMove is the number of objects still to re-encode. Each part of a
	// multipart object counts as one.
	ObjectsToMove int64 `json:"objectsToMove"`

	// bytesToMove is their total size.
	BytesToMove int64 `json:"bytesToMove"`

	// bytesToWrite is the size of the chunks that they lack. It is small if k stays the same.
	// +optional
	BytesToWrite int64 `json:"bytesToWrite,omitempty"`

	// timeLeft is how long that takes at the speed so far, without the time between moveWindows.
	// +optional
	TimeLeft *metav1.Duration `json:"timeLeft,omitempty"`

	// percent is the share of the bytes that is at the plan's code, from 0 to 100.
	Percent int32 `json:"percent"`
}

// ColdPlan is the code of a class's coldest objects, and their share of it.
type ColdPlan struct {
	// totalChunks is the code's n.
	TotalChunks int32 `json:"totalChunks"`

	// dataChunks is its k.
	DataChunks int32 `json:"dataChunks"`

	// groups is its g.
	Groups int32 `json:"groups"`

	// readsPercent is the share of the class's reads that they may get.
	ReadsPercent int32 `json:"readsPercent"`

	// bytesPercent is the share of its bytes that this came to when the plan was made.
	BytesPercent int32 `json:"bytesPercent"`
}

// TieringStatus says how a class is split, or why it is not.
type TieringStatus struct {
	// reason is Split, Recommended, Counting, NothingCold, NoSavingYet, NoSuchClass or OtherPools.
	Reason string `json:"reason"`

	// message says it in words.
	Message string `json:"message"`

	// coldBytes is the size of the objects at the cold code.
	// +optional
	ColdBytes int64 `json:"coldBytes,omitempty"`

	// coldReadsPercent is their share of the latest reads.
	// +optional
	ColdReadsPercent float64 `json:"coldReadsPercent,omitempty"`

	// savingPercent is the share of the storage that they save, over keeping all at the hot code
	// with no more parity than the cold one.
	// +optional
	SavingPercent int32 `json:"savingPercent,omitempty"`
}

// CodeUsage says how much is stored at one code.
type CodeUsage struct {
	// totalChunks is the code's n.
	TotalChunks int32 `json:"totalChunks"`

	// dataChunks is the code's k.
	DataChunks int32 `json:"dataChunks"`

	// groups is the number of full coded copies.
	Groups int32 `json:"groups"`

	// objects is the number of objects at this code. Each part of a multipart
	// object counts as one.
	Objects int64 `json:"objects"`

	// bytes is their total size before coding.
	Bytes int64 `json:"bytes"`
}

// Decision is one thing that kofn decided about a class.
type Decision struct {
	// time is when it was decided.
	Time metav1.Time `json:"time"`

	// reason is the kind of decision, in one CamelCase word.
	Reason string `json:"reason"`

	// message says what was decided and why.
	Message string `json:"message"`
}
