---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: codedstorageclasses.kofn.io
spec:
  group: kofn.io
  names:
    categories:
    - kofn
    kind: CodedStorageClass
    listKind: CodedStorageClassList
    plural: codedstorageclasses
    shortNames:
    - csc
    singular: codedstorageclass
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.store
      name: Store
      type: string
    - jsonPath: .status.plan.code
      name: Code
      type: string
    - jsonPath: .status.plan.groups
      name: Groups
      type: integer
    - jsonPath: .status.plan.readPolicy
      name: Policy
      type: string
    - jsonPath: .status.plan.overhead
      name: Overhead
      type: number
    - jsonPath: .spec.slo.latency
      name: SLO
      type: string
    - jsonPath: .status.predicted.latency
      name: Predicted
      type: string
    - jsonPath: .status.observed.latency
      name: Observed
      type: string
    - jsonPath: .status.conditions[?(@.type=='Feasible')].status
      name: Feasible
      type: string
    - jsonPath: .status.conditions[?(@.type=='Ready')].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=='SLOMet')].status
      name: SLO-Met
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=='Converged')].status
      name: Converged
      priority: 1
      type: string
    - jsonPath: .status.progress.percent
      name: Percent-Done
      priority: 1
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          CodedStorageClass states how fast and how safe some of a store's objects must
          be. kofn finds the erasure code and read policy that meet both, and moves the
          stored objects to that code while it serves them.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: spec is what the class must achieve.
            properties:
              buckets:
                description: |-
                  buckets gives this class the objects that are written to these buckets,
                  unless their x-amz-storage-class, other than STANDARD, names another class.
                items:
                  maxLength: 63
                  pattern: ^[a-z0-9][-a-z0-9.]+[a-z0-9]$
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: set
              code:
                description: |-
                  code pins parts of the erasure code. kofn chooses whatever is omitted. Unless
                  dataChunks is pinned, that includes keeping small objects as copies.
                properties:
                  dataChunks:
                    description: 'dataChunks is k: any k of the n chunks give the
                      object back.'
                    format: int32
                    maximum: 64
                    minimum: 1
                    type: integer
                  groups:
                    description: |-
                      groups is the number of groups that the nodes are split into. Each holds a
                      full coded copy of every object, and a read goes to one of them.
                    format: int32
                    maximum: 1024
                    minimum: 1
                    type: integer
                  maxTotalChunks:
                    description: |-
                      maxTotalChunks is the greatest n to choose. A wider code saves little, and
                      takes longer to rebuild. If omitted, 16, unless only a wider code is feasible.
                    format: int32
                    maximum: 64
                    minimum: 1
                    type: integer
                  totalChunks:
                    description: totalChunks is n, the number of chunks of an object
                      in each group.
                    format: int32
                    maximum: 64
                    minimum: 1
                    type: integer
                type: object
                x-kubernetes-validations:
                - fieldPath: .dataChunks
                  message: must not be more than totalChunks
                  rule: '!has(self.dataChunks) || !has(self.totalChunks) || self.dataChunks
                    <= self.totalChunks'
                - fieldPath: .maxTotalChunks
                  message: must not be less than the pinned chunks
                  rule: '!has(self.maxTotalChunks) || ((!has(self.totalChunks) ||
                    self.totalChunks <= self.maxTotalChunks) && (!has(self.dataChunks)
                    || self.dataChunks <= self.maxTotalChunks))'
              default:
                description: |-
                  default gives this class the objects that no s3StorageClass or buckets
                  rule claims. Set it on one class of each store.
                type: boolean
              durability:
                default: {}
                description: |-
                  durability is what every object must survive. It is never traded for
                  latency. If omitted, the loss of any 2 chunk nodes, and the defaults below.
                properties:
                  nines:
                    description: |-
                      nines limits the chance that failing disks lose a given object within a
                      year: 11 is one in 10^11. It depends on the store's disk.annualFailureRate, and on how
                      long a rebuild takes. If omitted, there is no limit.
                    maximum: 30
                    minimum: 1
                    type: number
                  tolerateDomainFailures:
                    description: |-
                      tolerateDomainFailures is how many whole failure domains (see the store's
                      topologyKey) can be lost at once. If omitted, 1 where there are three or more.
                    format: int32
                    maximum: 63
                    minimum: 0
                    type: integer
                  tolerateFailures:
                    default: 2
                    description: |-
                      tolerateFailures is how many chunk nodes can be lost at once. If omitted, 2.
                      Zero also turns the defaults of the other fields off.
                    format: int32
                    maximum: 63
                    minimum: 0
                    type: integer
                  writableWithFailures:
                    description: |-
                      writableWithFailures is how many chunk nodes can be down while the class still
                      takes writes and serves all reads. If omitted, 1, or a whole failure domain if the class survives that.
                    format: int32
                    maximum: 63
                    minimum: 0
                    type: integer
                type: object
              maxOverhead:
                description: |-
                  maxOverhead is the most raw bytes that a plan may store for each byte of an
                  object: 1.5 allows a code of 8+4. If omitted, there is no limit.
                maximum: 1024
                minimum: 1
                type: number
              objective:
                default: Storage
                description: |-
                  objective is what to minimise among the plans that meet the SLO: Storage
                  (raw bytes), Latency (within maxOverhead and the volumes' space) or Energy
                  (the time for which reads keep disks active). If omitted, Storage.
                enum:
                - Storage
                - Latency
                - Energy
                type: string
              pools:
                description: |-
                  pools limits the class to the nodes of these pools of the store, of which "default" is those that its
                  spec.nodes counts. A change moves the objects. If omitted, the class uses all nodes.
                items:
                  maxLength: 20
                  pattern: ^[a-z][a-z0-9]*$
                  type: string
                maxItems: 7
                type: array
                x-kubernetes-list-type: set
              s3StorageClass:
                description: |-
                  s3StorageClass gives this class the objects that are written with this
                  x-amz-storage-class header, such as STANDARD_IA.
                maxLength: 64
                pattern: ^[A-Za-z0-9][-A-Za-z0-9_]*$
                type: string
              slo:
                default:
                  latency: 1s
                description: |-
                  slo is how fast reads must be. If omitted, 99% within 1s, which leaves
                  the choice of code to durability and cost.
                properties:
                  headroomPercent:
                    default: 20
                    description: |-
                      headroomPercent is the extra load, beyond the workload's reads and writes, under
                      which the SLO must still hold. If omitted, 20.
                    format: int32
                    maximum: 1000
                    minimum: 0
                    type: integer
                  holdsWith:
                    default: AllNodes
                    description: |-
                      holdsWith is the worst state of the store in which the SLO must hold:
                      AllNodes, OneNodeDown or OneNodeSlow (ten times as slow). If omitted, AllNodes.
                    enum:
                    - AllNodes
                    - OneNodeDown
                    - OneNodeSlow
                    type: string
                  latency:
                    description: latency is the limit at that percentile, such as
                      50ms.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be more than zero
                      rule: duration(self) > duration('0s')
                  mean:
                    description: mean is the limit on the mean latency, such as 20ms.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be more than zero
                      rule: duration(self) > duration('0s')
                  percentile:
                    default: 99
                    description: |-
                      percentile is the share of reads, in percent, that must be within latency,
                      such as 99 or 99.9. If omitted, 99.
                    maximum: 99.99
                    minimum: 1
                    type: number
                  writeLatency:
                    description: |-
                      writeLatency is the limit on writes at the same percentile, from the end of
                      the body until the object is durable. If omitted, there is none.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be more than zero
                      rule: duration(self) > duration('0s')
                type: object
                x-kubernetes-validations:
                - message: set latency, mean or both
                  rule: has(self.latency) || has(self.mean)
              store:
                description: |-
                  store names the CodedStore, in the same namespace, that holds the objects.
                  It cannot be changed.
                maxLength: 40
                pattern: ^[a-z]([-a-z0-9]*[a-z0-9])?$
                type: string
                x-kubernetes-validations:
                - message: cannot be changed
                  rule: self == oldSelf
              tiering:
                description: |-
                  tiering keeps the objects that are seldom read at another class's code, and brings them back when they are
                  read often. They stay in this class, and its SLO covers their reads. If omitted, all objects have one code.
                properties:
                  dailyBytes:
                    anyOf:
                    - type: integer
                    - type: string
                    description: dailyBytes bounds the bytes of objects that go cold
                      or come back in a day. If omitted, from an eighth to a quarter
                      of the class's, and at least 1Gi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Ei, such as 100Gi
                      rule: (type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$'))
                        && quantity(string(self)).compareTo(quantity('1')) >= 0 &&
                        quantity(string(self)).compareTo(quantity('1Ei')) <= 0
                  halfLife:
                    description: |-
                      halfLife is the time after which a read counts half as much. No object goes cold sooner after it is written. A longer
                      one tells seldom-read objects apart better, and follows a change more slowly. If omitted, 24h.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be at least 1s
                      rule: duration(self) >= duration('1s')
                  to:
                    description: |-
                      to names another class on the same pools, whose code the cold objects take, or a narrower
                      one with as much parity if the SLO needs that. Both classes are planned for the stricter of their two durabilities.
                    maxLength: 253
                    minLength: 1
                    type: string
                required:
                - to
                type: object
              updateMode:
                default: Auto
                description: |-
                  updateMode is Auto, to apply each new plan, or Recommend, to publish it in
                  status.recommended and move no data. Recommend still applies the first plan,
                  and changes to how objects are read. If omitted, Auto.
                enum:
                - Auto
                - Recommend
                type: string
              workload:
                default:
                  objectSize: 4Mi
                  readsPerSecond: 1
                description: |-
                  workload is the traffic to plan for, until measurements show that it differs.
                  If omitted, one read a second of 4Mi.
                properties:
                  burstiness:
                    default: 1
                    description: |-
                      burstiness is the squared coefficient of variation of the gaps between
                      reads: 0 is clockwork, 1 is independent clients (Poisson), and more is
                      bursts. If omitted, 1.
                    maximum: 100
                    minimum: 0
                    type: number
                  objectSize:
                    anyOf:
                    - type: integer
                    - type: string
                    description: objectSize is the size of a typical object, such
                      as 1Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 5Ti, such as 1Mi
                      rule: (type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$'))
                        && quantity(string(self)).compareTo(quantity('1')) >= 0 &&
                        quantity(string(self)).compareTo(quantity('5Ti')) <= 0
                  readsPerSecond:
                    description: readsPerSecond is the mean rate of GETs over all
                      gateways, such as 200 or 0.5.
                    exclusiveMinimum: true
                    maximum: 10000000
                    minimum: 0
                    type: number
                  storedBytes:
                    anyOf:
                    - type: integer
                    - type: string
                    description: |-
                      storedBytes is how much the class will hold, before coding, such as 10Ti.
                      Plans that would not fit on the store's volumes are ruled out. If omitted,
                      the class counts as taking no space, but its durability is planned for full volumes.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size from 0 to 1Ei, such as 10Ti
                      rule: (type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$'))
                        && quantity(string(self)).compareTo(quantity('0')) >= 0 &&
                        quantity(string(self)).compareTo(quantity('1Ei')) <= 0
                  writesPerSecond:
                    description: |-
                      writesPerSecond is the mean rate of PUTs and uploaded parts. Each loads every
                      disk that holds a chunk, so writes favour narrow codes. If omitted, none.
                    maximum: 10000000
                    minimum: 0
                    type: number
                required:
                - objectSize
                - readsPerSecond
                type: object
            required:
            - store
            type: object
          status:
            description: status is the plan that kofn chose, and how well it works.
            properties:
              codes:
                description: |-
                  codes lists how much is stored at each code. Objects that are kept
                  as plain copies appear under a code with one data chunk.
                items:
                  description: CodeUsage says how much is stored at one code.
                  properties:
                    bytes:
                      description: bytes is their total size before coding.
                      format: int64
                      type: integer
                    dataChunks:
                      description: dataChunks is the code's k.
                      format: int32
                      type: integer
                    groups:
                      description: groups is the number of full coded copies.
                      format: int32
                      type: integer
                    objects:
                      description: |-
                        objects is the number of objects at this code. Each part of a multipart
                        object counts as one.
                      format: int64
                      type: integer
                    totalChunks:
                      description: totalChunks is the code's n.
                      format: int32
                      type: integer
                  required:
                  - bytes
                  - dataChunks
                  - groups
                  - objects
                  - totalChunks
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              conditions:
                description: |-
                  conditions are Ready (the class serves reads and writes), Feasible (some
                  plan meets the spec), Converged (all data is at the plan's code), SLOMet
                  (measured latency is within the SLO) and ModelAccurate (it is near the
                  predicted one). A deleted class that still holds objects also has Deleting,
                  which is False until they are gone.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              history:
                description: history holds the last ten decisions, oldest first.
                items:
                  description: Decision is one thing that kofn decided about a class.
                  properties:
                    message:
                      description: message says what was decided and why.
                      type: string
                    reason:
                      description: reason is the kind of decision, in one CamelCase
                        word.
                      type: string
                    time:
                      description: time is when it was decided.
                      format: date-time
                      type: string
                  required:
                  - message
                  - reason
                  - time
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              observed:
                description: observed is what the gateways measured lately. It is
                  absent if there were no requests.
                properties:
                  latency:
                    description: |-
                      latency is at the SLO's percentile, or the mean if the SLO limits only that.
                      It is absent while there are too few reads to tell.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  mean:
                    description: mean is the mean latency.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  reads:
                    description: |-
                      reads is the number of GETs that latency and mean rest on. It starts
                      again when the plan changes.
                    format: int64
                    type: integer
                  readsPerSecond:
                    description: readsPerSecond is the rate of GETs over all gateways.
                    type: number
                  workload:
                    description: |-
                      workload is the traffic in the terms that plans are made in. It is absent
                      while there are too few reads to tell.
                    properties:
                      burstiness:
                        description: burstiness is as in spec.workload. It is absent
                          if it could not be measured.
                        type: number
                      cachedPercent:
                        description: cachedPercent is the share of the reads that
                          the nodes' page caches answered.
                        type: number
                      readsPerSecond:
                        description: |-
                          readsPerSecond is the rate that the reads met. It is above the mean rate if
                          they came in spells.
                        type: number
                      sizes:
                        description: 'sizes is the mix of sizes among the reads: of
                          whole objects, and then of ranges.'
                        items:
                          description: ReadSize stands for the requests of about one
                            size.
                          properties:
                            bytes:
                              description: bytes is their size.
                              format: int64
                              type: integer
                            percent:
                              description: percent is their share of all reads, or
                                of all writes.
                              type: number
                            rangeOf:
                              description: rangeOf, for reads of a range, is about
                                the size of their objects, up to 4Mi.
                              format: int64
                              type: integer
                          required:
                          - bytes
                          - percent
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                      writeSizes:
                        description: writeSizes is the mix of sizes among the writes.
                        items:
                          description: ReadSize stands for the requests of about one
                            size.
                          properties:
                            bytes:
                              description: bytes is their size.
                              format: int64
                              type: integer
                            percent:
                              description: percent is their share of all reads, or
                                of all writes.
                              type: number
                            rangeOf:
                              description: rangeOf, for reads of a range, is about
                                the size of their objects, up to 4Mi.
                              format: int64
                              type: integer
                          required:
                          - bytes
                          - percent
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                    required:
                    - readsPerSecond
                    type: object
                  writeLatency:
                    description: |-
                      writeLatency is that of writes at the SLO's percentile, from the end of the
                      body. It is absent while there are too few to tell.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  writesPerSecond:
                    description: writesPerSecond is the rate of committed PUTs and
                      parts over all gateways.
                    type: number
                type: object
              plan:
                description: plan is how new objects are coded and how all are read.
                properties:
                  anyLossPerYear:
                    description: anyLossPerYear is the chance, in the same model,
                      that some object of the class is lost within a year.
                    type: number
                  code:
                    description: |-
                      code is the erasure code for display, as data+parity chunks, such as 8+4.
                      It leaves out groups.
                    type: string
                  cold:
                    description: cold is another code, for the objects that are seldom
                      read. The overhead and the safety below are then for both.
                    properties:
                      bytesPercent:
                        description: bytesPercent is the share of its bytes that this
                          came to when the plan was made.
                        format: int32
                        type: integer
                      dataChunks:
                        description: dataChunks is its k.
                        format: int32
                        type: integer
                      groups:
                        description: groups is its g.
                        format: int32
                        type: integer
                      readsPercent:
                        description: readsPercent is the share of the class's reads
                          that they may get.
                        format: int32
                        type: integer
                      totalChunks:
                        description: totalChunks is the code's n.
                        format: int32
                        type: integer
                    required:
                    - bytesPercent
                    - dataChunks
                    - groups
                    - readsPercent
                    - totalChunks
                    type: object
                  copiesUpTo:
                    description: |-
                      copiesUpTo is the size in bytes up to which objects are kept as n-k+1 plain
                      copies instead, so that one disk serves each read. If it is absent, 16Ki.
                    format: int64
                    type: integer
                  dataChunks:
                    description: 'dataChunks is k: any k of the n chunks give the
                      object back.'
                    format: int32
                    type: integer
                  fanout:
                    description: fanout is the most chunks that a read asks for at
                      once, from k to n.
                    format: int32
                    type: integer
                  groupChoice:
                    description: |-
                      groupChoice is how a read picks its group: Uniform (at random), PowerOfD (the
                      least busy of a few) or LeastWorkLeft. It is absent if there is one group.
                    type: string
                  groupSize:
                    description: groupSize is the number of nodes in the smallest
                      group.
                    format: int32
                    type: integer
                  groups:
                    description: groups is the number of full coded copies, each on
                      nodes of its own.
                    format: int32
                    type: integer
                  hedgeDelay:
                    description: |-
                      hedgeDelay is how long a read waits before it asks for a further chunk.
                      It is absent if a read never does.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  nines:
                    description: |-
                      nines is the durability of a given object over a year, rounded down: 11 is a risk of one in 10^11. It
                      comes from a Markov model of disks that fail independently, and are each out for repairAfter and rebuildTime.
                    type: number
                  overhead:
                    description: 'overhead is the raw bytes stored for each byte of
                      an object: groups × n / k.'
                    type: number
                  readPolicy:
                    description: |-
                      readPolicy is how a gateway shares its threads among reads, such as
                      FCFS-WCR or SEDPT-NR.
                    type: string
                  rebuildTime:
                    description: |-
                      rebuildTime is how long the chunks of a lost disk take to rebuild: on the other disks, or on
                      its replacement if none is spare. It is for what the classes hold, or for their storedBytes if
                      that is more. While the store is empty, classes without storedBytes count as filling it.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  threads:
                    description: threads is how many chunk reads each gateway keeps
                      in flight, for all classes together.
                    format: int32
                    type: integer
                  toleratesDomainFailures:
                    description: toleratesDomainFailures is how many whole failure
                      domains can be lost at once.
                    format: int32
                    type: integer
                  toleratesFailures:
                    description: toleratesFailures is how many chunk nodes can be
                      lost at once.
                    format: int32
                    type: integer
                  totalChunks:
                    description: totalChunks is n, the number of chunks of an object
                      in each group.
                    format: int32
                    type: integer
                  usableBytes:
                    description: usableBytes is how much the store holds at this code,
                      if the class has it to itself.
                    format: int64
                    type: integer
                  writableWithDomainFailures:
                    description: writableWithDomainFailures is the same for whole
                      failure domains.
                    format: int32
                    type: integer
                  writableWithFailures:
                    description: writableWithFailures is how many chunk nodes can
                      be down while the class takes writes and serves all reads.
                    format: int32
                    type: integer
                required:
                - dataChunks
                - fanout
                - groupSize
                - groups
                - overhead
                - readPolicy
                - threads
                - totalChunks
                type: object
              predicted:
                description: |-
                  predicted is the latency that the model expects of the plan. It is absent
                  if the plan would overload the disks.
                properties:
                  atObservedLoad:
                    description: |-
                      atObservedLoad is latency for the load and the disks as they were last
                      measured. It is what observed.latency is compared with.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  high:
                    description: high is the upper end of that range.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  latency:
                    description: latency is at the SLO's percentile, or the mean if
                      the SLO limits only that.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  low:
                    description: |-
                      low and high are the range that latency is likely to be measured in: about
                      eight times in ten. High is absent if the load may well be an overload.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  mean:
                    description: mean is the mean latency.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  readsPerSecond:
                    description: |-
                      readsPerSecond is the load that latency and mean are for: the declared one,
                      until measurements have changed the plan.
                    type: number
                  wholeObject:
                    description: |-
                      wholeObject is the mean time to read all of the largest objects, for a client that keeps
                      up. It is absent unless they are longer than the first 4Mi that latency covers.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  writeLatency:
                    description: |-
                      writeLatency is that of writes at the SLO's percentile. It is absent if the
                      class has no writes and no limit on them.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  writesPerSecond:
                    description: writesPerSecond is the rate of writes that these
                      figures allow for.
                    type: number
                type: object
              progress:
                description: progress says how much of the data is at the plan's code.
                properties:
                  bytes:
                    description: bytes is their total size.
                    format: int64
                    type: integer
                  bytesToMove:
                    description: bytesToMove is their total size.
                    format: int64
                    type: integer
                  bytesToWrite:
                    description: bytesToWrite is the size of the chunks that they
                      lack. It is small if k stays the same.
                    format: int64
                    type: integer
                  objects:
                    description: objects is the number of objects in the class.
                    format: int64
                    type: integer
                  objectsToMove:
                    description: |-
                      objectsToMove is the number of objects still to re-encode. Each part of a
                      multipart object counts as one.
                    format: int64
                    type: integer
                  percent:
                    description: percent is the share of the bytes that is at the
                      plan's code, from 0 to 100.
                    format: int32
                    type: integer
                  timeLeft:
                    description: timeLeft is how long that takes at the speed so far,
                      without the time between moveWindows.
                    type: string
                required:
                - bytes
                - bytesToMove
                - objects
                - objectsToMove
                - percent
                type: object
              recommended:
                description: |-
                  recommended is the plan that kofn would apply if updateMode were Auto and
                  the store were not paused, or else a safer one that an edit of the class would bring.
                  It is absent if that has the same code as plan.
                properties:
                  anyLossPerYear:
                    description: anyLossPerYear is the chance, in the same model,
                      that some object of the class is lost within a year.
                    type: number
                  code:
                    description: |-
                      code is the erasure code for display, as data+parity chunks, such as 8+4.
                      It leaves out groups.
                    type: string
                  cold:
                    description: cold is another code, for the objects that are seldom
                      read. The overhead and the safety below are then for both.
                    properties:
                      bytesPercent:
                        description: bytesPercent is the share of its bytes that this
                          came to when the plan was made.
                        format: int32
                        type: integer
                      dataChunks:
                        description: dataChunks is its k.
                        format: int32
                        type: integer
                      groups:
                        description: groups is its g.
                        format: int32
                        type: integer
                      readsPercent:
                        description: readsPercent is the share of the class's reads
                          that they may get.
                        format: int32
                        type: integer
                      totalChunks:
                        description: totalChunks is the code's n.
                        format: int32
                        type: integer
                    required:
                    - bytesPercent
                    - dataChunks
                    - groups
                    - readsPercent
                    - totalChunks
                    type: object
                  copiesUpTo:
                    description: |-
                      copiesUpTo is the size in bytes up to which objects are kept as n-k+1 plain
                      copies instead, so that one disk serves each read. If it is absent, 16Ki.
                    format: int64
                    type: integer
                  dataChunks:
                    description: 'dataChunks is k: any k of the n chunks give the
                      object back.'
                    format: int32
                    type: integer
                  fanout:
                    description: fanout is the most chunks that a read asks for at
                      once, from k to n.
                    format: int32
                    type: integer
                  groupChoice:
                    description: |-
                      groupChoice is how a read picks its group: Uniform (at random), PowerOfD (the
                      least busy of a few) or LeastWorkLeft. It is absent if there is one group.
                    type: string
                  groupSize:
                    description: groupSize is the number of nodes in the smallest
                      group.
                    format: int32
                    type: integer
                  groups:
                    description: groups is the number of full coded copies, each on
                      nodes of its own.
                    format: int32
                    type: integer
                  hedgeDelay:
                    description: |-
                      hedgeDelay is how long a read waits before it asks for a further chunk.
                      It is absent if a read never does.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  nines:
                    description: |-
                      nines is the durability of a given object over a year, rounded down: 11 is a risk of one in 10^11. It
                      comes from a Markov model of disks that fail independently, and are each out for repairAfter and rebuildTime.
                    type: number
                  overhead:
                    description: 'overhead is the raw bytes stored for each byte of
                      an object: groups × n / k.'
                    type: number
                  readPolicy:
                    description: |-
                      readPolicy is how a gateway shares its threads among reads, such as
                      FCFS-WCR or SEDPT-NR.
                    type: string
                  rebuildTime:
                    description: |-
                      rebuildTime is how long the chunks of a lost disk take to rebuild: on the other disks, or on
                      its replacement if none is spare. It is for what the classes hold, or for their storedBytes if
                      that is more. While the store is empty, classes without storedBytes count as filling it.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  threads:
                    description: threads is how many chunk reads each gateway keeps
                      in flight, for all classes together.
                    format: int32
                    type: integer
                  toleratesDomainFailures:
                    description: toleratesDomainFailures is how many whole failure
                      domains can be lost at once.
                    format: int32
                    type: integer
                  toleratesFailures:
                    description: toleratesFailures is how many chunk nodes can be
                      lost at once.
                    format: int32
                    type: integer
                  totalChunks:
                    description: totalChunks is n, the number of chunks of an object
                      in each group.
                    format: int32
                    type: integer
                  usableBytes:
                    description: usableBytes is how much the store holds at this code,
                      if the class has it to itself.
                    format: int64
                    type: integer
                  writableWithDomainFailures:
                    description: writableWithDomainFailures is the same for whole
                      failure domains.
                    format: int32
                    type: integer
                  writableWithFailures:
                    description: writableWithFailures is how many chunk nodes can
                      be down while the class takes writes and serves all reads.
                    format: int32
                    type: integer
                required:
                - dataChunks
                - fanout
                - groupSize
                - groups
                - overhead
                - readPolicy
                - threads
                - totalChunks
                type: object
              tiering:
                description: tiering says how the objects are split now, if the spec
                  has tiering.
                properties:
                  coldBytes:
                    description: coldBytes is the size of the objects at the cold
                      code.
                    format: int64
                    type: integer
                  coldReadsPercent:
                    description: coldReadsPercent is their share of the latest reads.
                    type: number
                  message:
                    description: message says it in words.
                    type: string
                  reason:
                    description: reason is Split, Recommended, Counting, NothingCold,
                      NoSavingYet, NoSuchClass or OtherPools.
                    type: string
                  savingPercent:
                    description: |-
                      savingPercent is the share of the storage that they save, over keeping all at the hot code
                      with no more parity than the cold one.
                    format: int32
                    type: integer
                required:
                - message
                - reason
                type: object
              warnings:
                description: warnings says where the plan is less safe than it could
                  be, and what would help.
                items:
                  description: Warning is a risk or a limit that does not make a plan
                    infeasible.
                  properties:
                    message:
                      description: message says what is at stake, and what would help.
                      type: string
                    reason:
                      description: reason is the kind of warning, in one CamelCase
                        word.
                      type: string
                  required:
                  - message
                  - reason
                  type: object
                type: array
                x-kubernetes-list-type: atomic
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec.tiering.to
          message: must name another class
          rule: '!has(self.spec.tiering) || self.spec.tiering.to != self.metadata.name'
        - message: metadata.name must have at most 63 characters
          rule: self.metadata.name.size() <= 63
    served: true
    storage: true
    subresources:
      status: {}
