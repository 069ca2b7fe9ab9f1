---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: codedstores.kofn.io
spec:
  group: kofn.io
  names:
    categories:
    - kofn
    kind: CodedStore
    listKind: CodedStoreList
    plural: codedstores
    singular: codedstore
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.wantedNodes
      name: Nodes
      type: integer
    - jsonPath: .status.readyNodes
      name: Up
      type: integer
    - jsonPath: .status.endpoint
      name: Endpoint
      type: string
    - jsonPath: .status.conditions[?(@.type=='Redundant')].status
      name: Redundant
      type: string
    - jsonPath: .status.conditions[?(@.type=='Ready')].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=='Ready')].reason
      name: Reason
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          CodedStore is an S3 object store: chunk nodes with one volume each, an index
          and gateways. Its CodedStorageClasses decide how objects are coded. Deleting
          a store keeps its volumes and Secrets, and applying it again adopts them.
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
            description: spec is the hardware of the store.
            properties:
              access:
                description: access says what the store's users may not do. If omitted,
                  nothing is ruled out.
                properties:
                  publicBuckets:
                    description: publicBuckets is Forbid to keep every bucket private,
                      whatever its policy, its ACLs or its CodedBucket say. If omitted,
                      Allow.
                    enum:
                    - Allow
                    - Forbid
                    type: string
                  sidecars:
                    description: |-
                      sidecars is Forbid to refuse new pods that ask for a sidecar, whose certificate is subject to no
                      grant, or RequireKey to refuse those that name no CodedAccessKey. If omitted, Allow.
                    enum:
                    - Allow
                    - RequireKey
                    - Forbid
                    type: string
                type: object
              disk:
                default: {}
                description: disk says how fast the volumes of the pool "default"
                  are. If omitted, hard disks.
                properties:
                  annualFailureRate:
                    description: |-
                      annualFailureRate is the share of the disks that fail in a year: 0.02 is 2%. Failures
                      that the store sees correct it. If omitted, 0.02.
                    type: number
                    x-kubernetes-validations:
                    - message: must be a share above 0 and at most 1, such as 0.02
                        for 2%
                      rule: self > 0.0 && self <= 1.0
                  bandwidth:
                    anyOf:
                    - type: integer
                    - type: string
                    description: bandwidth is the bytes a second of a long read, such
                      as 200M. If omitted, the preset's.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1M to 1T bytes a second, such as 200M
                      rule: (type(self) == int || self.size() <= 32 && !self.matches('[eE]...'))
                        && [quantity(string(self))].all(q, q.compareTo(quantity('1M'))
                        >= 0 && q.compareTo(quantity('1T')) <= 0)
                  emulate:
                    description: |-
                      emulate delays each read and write so that a node really is as slow as these figures.
                      It is for trials on one machine, never for production.
                    type: boolean
                  preset:
                    default: hdd
                    description: |-
                      preset is the kind of disk that plans assume until disks are measured: hdd (a fast one,
                      of 4ms a read), hdd-7200 (12ms), ssd, nvme, or a throttled cloud-ssd or cloud-hdd. If omitted, hdd.
                    enum:
                    - hdd
                    - hdd-7200
                    - ssd
                    - nvme
                    - cloud-ssd
                    - cloud-hdd
                    type: string
                  readTime:
                    description: readTime is the mean time of a small random read,
                      such as 12ms. If omitted, the preset's.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be from 1us to 1s, such as 12ms
                      rule: duration(self) >= duration('1us') && duration(self) <=
                        duration('1s')
                type: object
              externalIndex:
                description: |-
                  externalIndex keeps the index in an etcd or a PostgreSQL database of
                  your own. If omitted, the store runs three members of etcd itself.
                properties:
                  endpoints:
                    description: |-
                      endpoints are the members of an etcd, as host:port. It must compact its own
                      history. The store's keys have the prefix /kofn/NAMESPACE/NAME/.
                    items:
                      maxLength: 260
                      pattern: ^([-A-Za-z0-9.]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}$
                      type: string
                    maxItems: 9
                    minItems: 1
                    type: array
                    x-kubernetes-list-type: atomic
                  postgres:
                    description: |-
                      postgres is a database of PostgreSQL 15 or later. The store makes a schema of its own there.
                      Adding it to a store whose index is in etcd moves that, while the store serves.
                    properties:
                      caSecret:
                        description: |-
                          caSecret names a Secret whose ca.crt has signed the server's certificate, such as CloudNativePG's
                          CLUSTER-ca. If omitted, a public authority must have, unless the URI says sslmode=disable.
                        maxLength: 253
                        type: string
                      size:
                        anyOf:
                        - type: integer
                        - type: string
                        description: |-
                          size is the room that the database has for this store, for the planner's warning and the alert
                          KofnIndexFilling. Nothing enforces it. If omitted, 32Ti, which is the most that a table holds.
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a size from 1Mi to 32Ti, such as 100Gi
                          rule: (type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$'))
                            && quantity(string(self)).compareTo(quantity('1Mi')) >=
                            0 && quantity(string(self)).compareTo(quantity('32Ti'))
                            <= 0
                      uriSecret:
                        description: |-
                          uriSecret names a Secret whose key "uri" is like postgres://USER:PASSWORD@HOST:5432/DATABASE.
                          CloudNativePG makes one, CLUSTER-app. The URI may name no file.
                        maxLength: 253
                        minLength: 1
                        type: string
                    required:
                    - uriSecret
                    type: object
                  tlsSecret:
                    description: tlsSecret names a Secret with that etcd's ca.crt,
                      and a client's tls.crt and tls.key.
                    maxLength: 253
                    minLength: 1
                    type: string
                type: object
                x-kubernetes-validations:
                - message: set postgres, or endpoints and tlsSecret
                  rule: (has(self.endpoints) || has(self.postgres)) && has(self.endpoints)
                    == has(self.tlsSecret)
              failureDomains:
                description: |-
                  failureDomains is how many failure domains to assume where there is no
                  cluster to ask, as in "kofn plan" and "kofn dev". The operator uses the real ones. If
                  omitted, each chunk node is a domain.
                format: int32
                maximum: 1024
                minimum: 1
                type: integer
              gateways:
                default: 2
                description: gateways is the number of pods that serve S3. If omitted,
                  2.
                format: int32
                maximum: 256
                minimum: 1
                type: integer
              gracePeriod:
                default: 1m
                description: |-
                  gracePeriod is how long chunks are kept after their object was overwritten,
                  deleted or re-encoded, so that reads under way can finish. If omitted, 1m.
                maxLength: 32
                pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                type: string
                x-kubernetes-validations:
                - message: must be at least 1s
                  rule: duration(self) >= duration('1s')
              indexVolume:
                default: {}
                description: |-
                  indexVolume is what each of the three index members claims. Every write
                  waits for it, so prefer solid-state storage. The index may fill two fifths
                  of it, and at most 8Gi. If omitted, 10Gi of the same storage class as volume.
                properties:
                  size:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 10Gi
                    description: |-
                      size is the capacity to claim, such as 100Gi. Smaller volumes grow to it if their storage
                      class allows that, and none shrinks. If omitted, 10Gi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size from 1Mi to 1Pi, such as 100Gi
                      rule: (type(self) == int || self.size() <= 32 && !self.matches('[eE]...'))
                        && [quantity(string(self))].all(q, q.compareTo(quantity('1Mi'))
                        >= 0 && q.compareTo(quantity('1Pi')) <= 0)
                  storageClassName:
                    description: |-
                      storageClassName is the Kubernetes StorageClass to claim from. kofn makes
                      its own redundancy, so local disks suit it best. It cannot be changed.
                    maxLength: 253
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$
                    type: string
                type: object
                x-kubernetes-validations:
                - fieldPath: .storageClassName
                  message: cannot be changed
                  rule: has(self.storageClassName) == has(oldSelf.storageClassName)
                    && (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)
              moveWindows:
                description: |-
                  moveWindows are the times in which re-encoding, rebalancing and the emptying of nodes go on.
                  Repair never waits for one. If omitted, they may at any time.
                items:
                  description: MoveWindow is a time of the week.
                  properties:
                    days:
                      description: days are those on which it opens. If omitted, all.
                      items:
                        enum:
                        - Mon
                        - Tue
                        - Wed
                        - Thu
                        - Fri
                        - Sat
                        - Sun
                        type: string
                      maxItems: 7
                      type: array
                      x-kubernetes-list-type: set
                    end:
                      description: end is when it closes, which is on the next day
                        unless it is later than start.
                      pattern: ^([01][0-9]|2[0-3]):[0-5][0-9]$
                      type: string
                    start:
                      description: start is when it opens, such as "22:00".
                      pattern: ^([01][0-9]|2[0-3]):[0-5][0-9]$
                      type: string
                    timeZone:
                      description: timeZone is such as Europe/Paris. If omitted, UTC.
                      maxLength: 64
                      type: string
                      x-kubernetes-validations:
                      - message: must be a name of the IANA database, such as Europe/Paris
                        rule: self.matches('^[A-Z][-+_/A-Za-z0-9]*$') && self != 'Local'
                          && timestamp('2000-01-01T00:00:00Z').getHours(self) >= 0
                  required:
                  - end
                  - start
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-type: atomic
              movers:
                description: |-
                  movers is the number of pods that share repair, re-encoding and audits. Each
                  repairs up to 32 objects at a time, so a large store needs several to rebuild a lost disk at its disks' speed. If omitted, 1.
                format: int32
                maximum: 64
                minimum: 1
                type: integer
              network:
                description: network says how fast the pods' links are. If omitted,
                  they set no limit.
                properties:
                  bandwidth:
                    anyOf:
                    - type: integer
                    - type: string
                    description: |-
                      bandwidth is the bytes a second that one pod can send, and receive, such as
                      1250M for 10 Gb/s. Plans allow for the time that requests share a gateway's link.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1M to 1T bytes a second, such as 1250M
                      rule: (type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$'))
                        && quantity(string(self)).compareTo(quantity('1M')) >= 0 &&
                        quantity(string(self)).compareTo(quantity('1T')) <= 0
                type: object
              networkPolicy:
                description: |-
                  networkPolicy says who may reach S3 and the metrics: Open to all, or Closed but to those whom your own NetworkPolicies
                  let in. If omitted, Closed while one of yours selects the gateways, except in a store that an earlier release left open.
                enum:
                - Open
                - Closed
                type: string
              nodes:
                description: |-
                  nodes is the number of chunk nodes in the pool "default", each a pod with one volume.
                  When it is lowered, the last nodes go once their chunks have moved to the others.
                format: int32
                maximum: 1024
                minimum: 0
                type: integer
              pods:
                description: pods holds labels, placement and resources for the store's
                  pods.
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: annotations are added to each pod.
                    type: object
                  imagePullSecrets:
                    description: imagePullSecrets names the Secrets with which the
                      image is pulled.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: set
                  labels:
                    additionalProperties:
                      type: string
                    description: labels are added to each pod. They cannot replace
                      the operator's own.
                    type: object
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: nodeSelector keeps the pods to hosts with these labels.
                    type: object
                  priorityClassName:
                    description: priorityClassName names the pods' PriorityClass.
                    type: string
                  resources:
                    description: resources sets CPU and memory for each role.
                    properties:
                      chunk:
                        description: chunk is for each chunk node.
                        properties:
                          limits:
                            description: limits are what the container may not exceed.
                              If omitted, there are none.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                          requests:
                            description: |-
                              requests are what the container is sure of. What is omitted is the limit
                              if there is one, and otherwise a small amount.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                        type: object
                      gateway:
                        description: gateway is for each gateway, which needs 384Mi
                          under full load.
                        properties:
                          limits:
                            description: limits are what the container may not exceed.
                              If omitted, there are none.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                          requests:
                            description: |-
                              requests are what the container is sure of. What is omitted is the limit
                              if there is one, and otherwise a small amount.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                        type: object
                      index:
                        description: index is for each index member.
                        properties:
                          limits:
                            description: limits are what the container may not exceed.
                              If omitted, there are none.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                          requests:
                            description: |-
                              requests are what the container is sure of. What is omitted is the limit
                              if there is one, and otherwise a small amount.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                        type: object
                      mover:
                        description: mover is for each mover, which needs 384Mi under
                          full load.
                        properties:
                          limits:
                            description: limits are what the container may not exceed.
                              If omitted, there are none.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                          requests:
                            description: |-
                              requests are what the container is sure of. What is omitted is the limit
                              if there is one, and otherwise a small amount.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                        type: object
                      sidecar:
                        description: |-
                          sidecar is for the gateway in each new pod that asks for one. If omitted, it is limited to 256Mi, and to one
                          CPU if all of the pod's containers have such a limit, and a pod that is Guaranteed stays so.
                        properties:
                          limits:
                            description: limits are what the container may not exceed.
                              If omitted, there are none.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                          requests:
                            description: |-
                              requests are what the container is sure of. What is omitted is the limit
                              if there is one, and otherwise a small amount.
                            properties:
                              cpu:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,9}(\.[0-9]{1,3})?m?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: cpu is in cores, such as 2 or 500m.
                                x-kubernetes-int-or-string: true
                              memory:
                                allOf:
                                - pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                - pattern: ^[0-9]{1,15}(\.[0-9]{1,3})?([KMGT]i|[kMGT])?$
                                anyOf:
                                - type: integer
                                - type: string
                                description: memory is in bytes, such as 1Gi.
                                x-kubernetes-int-or-string: true
                            type: object
                        type: object
                    type: object
                  runAsUser:
                    description: runAsUser is the pods' user, their group, and the
                      group of their volumes. If omitted, 65532, or on OpenShift what
                      that assigns.
                    format: int64
                    maximum: 2147483647
                    minimum: 1
                    type: integer
                  serviceAccountName:
                    description: serviceAccountName is that of the pods, which get
                      no token. If omitted, the namespace's default.
                    maxLength: 253
                    type: string
                  tolerations:
                    description: tolerations let the pods run on tainted hosts.
                    items:
                      description: Toleration is a pod's toleration of a taint.
                      properties:
                        effect:
                          description: effect is the taint's effect. If omitted, any.
                          enum:
                          - NoSchedule
                          - PreferNoSchedule
                          - NoExecute
                          type: string
                        key:
                          description: key is the taint's key. If omitted, with the
                            operator Exists, any key.
                          type: string
                        operator:
                          description: operator is Equal or Exists. If omitted, Equal.
                          enum:
                          - Equal
                          - Exists
                          type: string
                        tolerationSeconds:
                          description: tolerationSeconds is how long a NoExecute taint
                            is borne. If omitted, for ever.
                          format: int64
                          type: integer
                        value:
                          description: value is the taint's value, for the operator
                            Equal.
                          type: string
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                type: object
              pools:
                description: pools are further chunk nodes, on other hardware. If
                  omitted, all nodes are alike.
                items:
                  description: Pool is chunk nodes that are alike. A node gets chunks
                    in proportion to the size of its volume.
                  properties:
                    disk:
                      default: {}
                      description: disk says how fast those volumes are. If omitted,
                        hard disks.
                      properties:
                        annualFailureRate:
                          description: |-
                            annualFailureRate is the share of the disks that fail in a year: 0.02 is 2%. Failures
                            that the store sees correct it. If omitted, 0.02.
                          type: number
                          x-kubernetes-validations:
                          - message: must be a share above 0 and at most 1, such as
                              0.02 for 2%
                            rule: self > 0.0 && self <= 1.0
                        bandwidth:
                          anyOf:
                          - type: integer
                          - type: string
                          description: bandwidth is the bytes a second of a long read,
                            such as 200M. If omitted, the preset's.
                          pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                          - message: must be from 1M to 1T bytes a second, such as
                              200M
                            rule: (type(self) == int || self.size() <= 32 && !self.matches('[eE]...'))
                              && [quantity(string(self))].all(q, q.compareTo(quantity('1M'))
                              >= 0 && q.compareTo(quantity('1T')) <= 0)
                        emulate:
                          description: |-
                            emulate delays each read and write so that a node really is as slow as these figures.
                            It is for trials on one machine, never for production.
                          type: boolean
                        preset:
                          default: hdd
                          description: |-
                            preset is the kind of disk that plans assume until disks are measured: hdd (a fast one,
                            of 4ms a read), hdd-7200 (12ms), ssd, nvme, or a throttled cloud-ssd or cloud-hdd. If omitted, hdd.
                          enum:
                          - hdd
                          - hdd-7200
                          - ssd
                          - nvme
                          - cloud-ssd
                          - cloud-hdd
                          type: string
                        readTime:
                          description: readTime is the mean time of a small random
                            read, such as 12ms. If omitted, the preset's.
                          maxLength: 32
                          pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                          type: string
                          x-kubernetes-validations:
                          - message: must be from 1us to 1s, such as 12ms
                            rule: duration(self) >= duration('1us') && duration(self)
                              <= duration('1s')
                      type: object
                    name:
                      description: name is that by which classes choose the pool.
                        Its pods are STORE-chunk-NAME-0, and so on.
                      maxLength: 20
                      pattern: ^[a-z][a-z0-9]*$
                      type: string
                      x-kubernetes-validations:
                      - message: is taken by the nodes that spec.nodes counts
                        rule: self != 'default'
                    nodeSelector:
                      additionalProperties:
                        type: string
                      description: nodeSelector keeps the pool's pods to hosts with
                        these labels. If omitted, spec.pods.nodeSelector does.
                      type: object
                    nodes:
                      description: nodes is their number. Set it to 0 to empty the
                        pool.
                      format: int32
                      maximum: 1024
                      minimum: 0
                      type: integer
                    retiredNodes:
                      description: retiredNodes is as the store's own.
                      items:
                        format: int32
                        maximum: 2047
                        minimum: 0
                        type: integer
                      maxItems: 1024
                      type: array
                      x-kubernetes-list-type: set
                    tolerations:
                      description: tolerations are added to those of spec.pods.
                      items:
                        description: Toleration is a pod's toleration of a taint.
                        properties:
                          effect:
                            description: effect is the taint's effect. If omitted,
                              any.
                            enum:
                            - NoSchedule
                            - PreferNoSchedule
                            - NoExecute
                            type: string
                          key:
                            description: key is the taint's key. If omitted, with
                              the operator Exists, any key.
                            type: string
                          operator:
                            description: operator is Equal or Exists. If omitted,
                              Equal.
                            enum:
                            - Equal
                            - Exists
                            type: string
                          tolerationSeconds:
                            description: tolerationSeconds is how long a NoExecute
                              taint is borne. If omitted, for ever.
                            format: int64
                            type: integer
                          value:
                            description: value is the taint's value, for the operator
                              Equal.
                            type: string
                        type: object
                      type: array
                      x-kubernetes-list-type: atomic
                    volume:
                      default: {}
                      description: volume is what each node claims. If omitted, 10Gi
                        of the cluster's default storage class.
                      properties:
                        size:
                          anyOf:
                          - type: integer
                          - type: string
                          default: 10Gi
                          description: |-
                            size is the capacity to claim, such as 100Gi. Smaller volumes grow to it if their storage
                            class allows that, and none shrinks. If omitted, 10Gi.
                          pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                          - message: must be a size from 1Mi to 1Pi, such as 100Gi
                            rule: (type(self) == int || self.size() <= 32 && !self.matches('[eE]...'))
                              && [quantity(string(self))].all(q, q.compareTo(quantity('1Mi'))
                              >= 0 && q.compareTo(quantity('1Pi')) <= 0)
                        storageClassName:
                          description: |-
                            storageClassName is the Kubernetes StorageClass to claim from. kofn makes
                            its own redundancy, so local disks suit it best. It cannot be changed.
                          maxLength: 253
                          pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$
                          type: string
                      type: object
                      x-kubernetes-validations:
                      - fieldPath: .storageClassName
                        message: cannot be changed
                        rule: has(self.storageClassName) == has(oldSelf.storageClassName)
                          && (!has(self.storageClassName) || self.storageClassName
                          == oldSelf.storageClassName)
                  required:
                  - name
                  - nodes
                  type: object
                maxItems: 6
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              repairAfter:
                description: |-
                  repairAfter is how long a chunk node or its disk may be out before its chunks
                  are rebuilt on other nodes. Make it longer than a restart takes. If omitted, 10m.
                maxLength: 32
                pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                type: string
                x-kubernetes-validations:
                - message: must be at least 1s
                  rule: duration(self) >= duration('1s')
              retiredNodes:
                description: |-
                  retiredNodes lists the numbers that no node of the pool "default" is to have. Such a node goes once its chunks
                  have moved. Lower nodes in the same edit, or a new one takes its place. The nodes after it restart, one at a time.
                items:
                  format: int32
                  maximum: 2047
                  minimum: 0
                  type: integer
                maxItems: 1024
                type: array
                x-kubernetes-list-type: set
              s3:
                description: s3 says how the S3 service is offered. If omitted, in
                  plain HTTP inside the cluster.
                properties:
                  endpointVariable:
                    description: |-
                      endpointVariable is the name under which pods with a sidecar, and keys' Secrets, get the endpoint. If omitted,
                      AWS_ENDPOINT_URL_S3. With AWS_ENDPOINT_URL, an AWS SDK sends the calls of every service there.
                    enum:
                    - AWS_ENDPOINT_URL_S3
                    - AWS_ENDPOINT_URL
                    type: string
                  serviceAnnotations:
                    additionalProperties:
                      type: string
                    description: serviceAnnotations are added to the Service, for
                      a load balancer to read.
                    type: object
                  serviceType:
                    description: |-
                      serviceType is the type of the Service: ClusterIP, NodePort or
                      LoadBalancer. If omitted, ClusterIP.
                    enum:
                    - ClusterIP
                    - NodePort
                    - LoadBalancer
                    type: string
                  tlsSecret:
                    description: |-
                      tlsSecret names a Secret with tls.crt and tls.key, with which S3 is served
                      over HTTPS. A renewed one needs no restart. If omitted, plain HTTP.
                    maxLength: 253
                    type: string
                type: object
              topologyKey:
                default: kubernetes.io/hostname
                description: |-
                  topologyKey is the label of Kubernetes nodes whose values are the failure
                  domains, such as topology.kubernetes.io/zone. Pods, and the chunks of each
                  object, are spread over them. If omitted, each host is a domain.
                maxLength: 317
                type: string
                x-kubernetes-validations:
                - message: must be a label key, such as topology.kubernetes.io/zone
                  rule: self.matches('^([a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$')
              volume:
                default: {}
                description: |-
                  volume is what each node of the pool "default" claims. If omitted, 10Gi
                  of the cluster's default storage class.
                properties:
                  size:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 10Gi
                    description: |-
                      size is the capacity to claim, such as 100Gi. Smaller volumes grow to it if their storage
                      class allows that, and none shrinks. If omitted, 10Gi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size from 1Mi to 1Pi, such as 100Gi
                      rule: (type(self) == int || self.size() <= 32 && !self.matches('[eE]...'))
                        && [quantity(string(self))].all(q, q.compareTo(quantity('1Mi'))
                        >= 0 && q.compareTo(quantity('1Pi')) <= 0)
                  storageClassName:
                    description: |-
                      storageClassName is the Kubernetes StorageClass to claim from. kofn makes
                      its own redundancy, so local disks suit it best. It cannot be changed.
                    maxLength: 253
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$
                    type: string
                type: object
                x-kubernetes-validations:
                - fieldPath: .storageClassName
                  message: cannot be changed
                  rule: has(self.storageClassName) == has(oldSelf.storageClassName)
                    && (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)
            required:
            - nodes
            type: object
            x-kubernetes-validations:
            - fieldPath: .nodes
              message: must be at least 1, unless one of the pools has nodes
              rule: self.nodes >= 1 || has(self.pools) && self.pools.exists(p, p.nodes
                >= 1)
            - fieldPath: .pools
              message: a store has at most 1024 nodes in all
              rule: '!has(self.pools) || self.nodes + self.pools.map(p, p.nodes).sum()
                <= 1024'
          status:
            description: status says how to reach the store and how healthy it is.
            properties:
              capacityBytes:
                description: capacityBytes is the total size of the file systems of
                  the nodes that answer.
                format: int64
                type: integer
              checkpoint:
                description: |-
                  checkpoint is what the tuner must remember across a restart, such as the
                  plans that it rolled back. Its format is not part of the API.
                type: string
              conditions:
                description: |-
                  conditions are Ready (the store serves reads and writes), Redundant (no
                  chunk is missing), Provisioned (its pods are as the spec says), with PostgreSQL
                  IndexDurable (a crash or failover of the database loses no write) and, while
                  there are more nodes than the spec asks for, Draining (chunks are leaving them).
                  IndexMigrating is there from adding externalIndex.postgres until the index has moved.
                  Monitored says that a Prometheus loads the store's alerts, and scrapes what they need.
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
              credentialsSecret:
                description: |-
                  credentialsSecret names the Secret that holds AWS_ACCESS_KEY_ID and
                  AWS_SECRET_ACCESS_KEY for the endpoint.
                type: string
              disk:
                description: |-
                  disk is the speed of the chunk nodes' volumes, as fitted to those that are
                  alike. A new node times its disk, and it is absent until there are enough reads.
                properties:
                  bytesPerSecond:
                    description: |-
                      bytesPerSecond is the rate. It is that of the store's preset if the reads
                      were too alike in size to show it.
                    format: int64
                    type: integer
                  reads:
                    description: reads is the number of chunk reads that these figures
                      rest on.
                    format: int64
                    type: integer
                  setupProfile:
                    description: |-
                      setupProfile is the distribution of the setup time, for "kofn plan
                      --from-cluster". Its format is not part of the API.
                    type: string
                  setupTime:
                    description: setupTime is the mean setup time.
                    maxLength: 32
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                    type: string
                  writes:
                    description: writes is the same for a synced write of a chunk.
                      It is absent until there have been enough.
                    properties:
                      bytesPerSecond:
                        description: bytesPerSecond is the rate of the other. It is
                          absent if size costs nothing.
                        format: int64
                        type: integer
                      mean:
                        description: mean is that of the random time.
                        maxLength: 32
                        pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                        type: string
                      profile:
                        description: profile is the distribution of the random time.
                          Its format is not part of the API.
                        type: string
                    required:
                    - mean
                    - profile
                    type: object
                required:
                - bytesPerSecond
                - reads
                - setupProfile
                - setupTime
                type: object
              diskDiscipline:
                description: |-
                  diskDiscipline is the order in which a disk serves the reads that wait for it:
                  FCFS (by arrival) or Priority (by class).
                type: string
              endpoint:
                description: endpoint is the URL of the S3 service.
                type: string
              gatewayOverhead:
                description: |-
                  gatewayOverhead is the mean of the part of that which does not grow with a
                  read's size or fan-out. It is absent until there have been reads.
                maxLength: 32
                pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                type: string
              gateways:
                description: |-
                  gateways is what the gateways, the index and the network add to a request.
                  It is absent until there have been enough reads.
                properties:
                  busyPercent:
                    description: busyPercent is the share of that which was in use
                      while read was measured.
                    type: number
                  capacity:
                    description: capacity is the bytes of work a second that would
                      fill all gateways' processors.
                    format: int64
                    type: integer
                  commit:
                    description: commit is the time in which the index takes the record
                      of a write.
                    properties:
                      bytesPerSecond:
                        description: bytesPerSecond is the rate of the other. It is
                          absent if size costs nothing.
                        format: int64
                        type: integer
                      mean:
                        description: mean is that of the random time.
                        maxLength: 32
                        pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                        type: string
                      profile:
                        description: profile is the distribution of the random time.
                          Its format is not part of the API.
                        type: string
                    required:
                    - mean
                    - profile
                    type: object
                  read:
                    description: read is the time that a read spends elsewhere than
                      at a disk or waiting for a thread.
                    properties:
                      bytesPerSecond:
                        description: bytesPerSecond is the rate of the other. It is
                          absent if size costs nothing.
                        format: int64
                        type: integer
                      mean:
                        description: mean is that of the random time.
                        maxLength: 32
                        pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                        type: string
                      profile:
                        description: profile is the distribution of the random time.
                          Its format is not part of the API.
                        type: string
                    required:
                    - mean
                    - profile
                    type: object
                  readWork:
                    description: readWork is the mean work of the reads that were
                      measured.
                    format: int64
                    type: integer
                required:
                - read
                type: object
              indexBytes:
                description: indexBytes is the room that an index in PostgreSQL takes,
                  to two digits.
                format: int64
                type: integer
              indexDomains:
                description: |-
                  indexDomains holds the same for each member of the store's own index, or "" for one that has not run.
                  Unless they all differ, the store survives the loss of no domain.
                items:
                  type: string
                type: array
                x-kubernetes-list-type: atomic
              indexEngine:
                description: indexEngine is where the store's pods look for the index.
                  Only the operator sets it.
                enum:
                - Etcd
                - PostgreSQL
                type: string
              missingChunks:
                description: missingChunks is the number of chunks that should exist
                  and cannot be read.
                format: int64
                type: integer
              nodeDomains:
                description: |-
                  nodeDomains holds the failure domain of each node of the pool "default", in order. A node
                  whose pod is down keeps the domain in which it last ran, and one that is retired has "".
                items:
                  type: string
                type: array
                x-kubernetes-list-type: atomic
              nodeSets:
                description: |-
                  nodeSets has an entry for each choice of pools to which some classes are limited. The
                  store's own disk and checkpoint are for the other classes.
                items:
                  description: NodeSetStatus is what is known of the nodes that some
                    classes are limited to.
                  properties:
                    checkpoint:
                      description: checkpoint is that of those classes' tuner.
                      type: string
                    disk:
                      description: disk is the speed of their volumes.
                      properties:
                        bytesPerSecond:
                          description: |-
                            bytesPerSecond is the rate. It is that of the store's preset if the reads
                            were too alike in size to show it.
                          format: int64
                          type: integer
                        reads:
                          description: reads is the number of chunk reads that these
                            figures rest on.
                          format: int64
                          type: integer
                        setupProfile:
                          description: |-
                            setupProfile is the distribution of the setup time, for "kofn plan
                            --from-cluster". Its format is not part of the API.
                          type: string
                        setupTime:
                          description: setupTime is the mean setup time.
                          maxLength: 32
                          pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                          type: string
                        writes:
                          description: writes is the same for a synced write of a
                            chunk. It is absent until there have been enough.
                          properties:
                            bytesPerSecond:
                              description: bytesPerSecond is the rate of the other.
                                It is absent if size costs nothing.
                              format: int64
                              type: integer
                            mean:
                              description: mean is that of the random time.
                              maxLength: 32
                              pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                              type: string
                            profile:
                              description: profile is the distribution of the random
                                time. Its format is not part of the API.
                              type: string
                          required:
                          - mean
                          - profile
                          type: object
                      required:
                      - bytesPerSecond
                      - reads
                      - setupProfile
                      - setupTime
                      type: object
                    pools:
                      description: pools are those of the nodes.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - pools
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              nodes:
                description: |-
                  nodes holds the state of each chunk node, in order. It is absent while the
                  index does not answer.
                items:
                  description: NodeStatus is the state of one chunk node. One that
                    is not Up has no figures.
                  properties:
                    capacityBytes:
                      description: capacityBytes is the size of the file system that
                        holds them.
                      format: int64
                      type: integer
                    draining:
                      description: draining says that the node's chunks are moving
                        to the others.
                      type: boolean
                    faults:
                      description: faults is the number of chunks found damaged or
                        absent since the node started.
                      format: int64
                      type: integer
                    fullPercent:
                      description: |-
                        fullPercent is the share of that file system that is not free, whatever
                        fills it: of its bytes, or of its inodes if that is more.
                      format: int32
                      type: integer
                    health:
                      description: |-
                        health is Up, Down (it does not answer), DiskFailed (its disk fails, hangs
                        or is read-only), ForeignVolume (it has the volume of another store
                        or node, and leaves it untouched) or Retired (no node has this number now).
                      type: string
                    name:
                      description: |-
                        name is what follows STORE-chunk- in the name of its pod, such as ssd-2. It is absent if that is
                        the node's place in this list, which is its number in logs.
                      type: string
                    readTime:
                      description: |-
                        readTime is the mean time that its disk took for the latest reads, waiting
                        apart. It is absent until there have been some.
                      maxLength: 32
                      pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                      type: string
                    readsPerSecond:
                      description: readsPerSecond is the rate of chunk reads that
                        it served lately, from its disk or its cache.
                      type: number
                    slowdown:
                      description: |-
                        slowdown is how many times as long as a typical disk this one takes. It is
                        absent if the disk is typical.
                      type: number
                    usedBytes:
                      description: usedBytes is the space that its chunks take.
                      format: int64
                      type: integer
                  required:
                  - health
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              pools:
                description: pools holds the same for each other pool that has nodes.
                items:
                  description: PoolStatus says where the nodes of a pool are.
                  properties:
                    name:
                      description: name is the pool's.
                      maxLength: 20
                      type: string
                    nodeDomains:
                      description: nodeDomains holds the failure domain of each node,
                        in order.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - name
                  - nodeDomains
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              readers:
                description: |-
                  readers is the number of gateways and sidecars that served reads in about
                  the last minute.
                format: int32
                type: integer
              readyNodes:
                description: readyNodes is the number of chunk nodes that answer,
                  and whose disks work.
                format: int32
                type: integer
              repairs:
                description: repairs is what the store has seen of failures and rebuilds,
                  which corrects each class's nines.
                properties:
                  bytesPerSecond:
                    description: |-
                      bytesPerSecond is the rate at which the movers have repaired objects while more were
                      waiting, by their size before coding. It is absent until there have been enough.
                    format: int64
                    type: integer
                  failures:
                    description: failures lists the disks that have failed or come
                      back empty, oldest first. A node counts again only after a week
                      without either.
                    items:
                      description: DiskFailure is the loss of one chunk node's disk.
                      properties:
                        lastSeen:
                          description: lastSeen is when the disk was last failing
                            or mostly empty, to within an hour.
                          format: date-time
                          type: string
                        node:
                          description: node is the chunk node's number.
                          format: int32
                          type: integer
                        time:
                          description: time is when it was first seen.
                          format: date-time
                          type: string
                      required:
                      - lastSeen
                      - node
                      - time
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                  movers:
                    description: movers is how many shared those repairs. Plans go
                      by that rate only while the store has as many. If absent, 1.
                    format: int32
                    type: integer
                  since:
                    description: since is when the record begins.
                    format: date-time
                    type: string
                required:
                - since
                type: object
              restartsByDomain:
                description: |-
                  restartsByDomain says that the chunk pods of one failure domain may restart together: every object, as it
                  is placed, would still have a chunk to spare, and so would new ones. If absent, they restart one at a time.
                type: boolean
              threads:
                description: threads is how many chunk reads each gateway keeps in
                  flight, for all classes together.
                format: int32
                type: integer
              updateTime:
                description: |-
                  updateTime is when the control loop last wrote this status. It does so at
                  least twice a minute while there are readers, and otherwise once a minute.
                format: date-time
                type: string
              usedBytes:
                description: usedBytes is the space that chunks take on the nodes
                  that answer.
                format: int64
                type: integer
              wantedNodes:
                description: wantedNodes is the number of chunk nodes that the spec
                  asks for, in all pools.
                format: int32
                type: integer
              warnings:
                description: warnings names the limits that the classes would run
                  into, and what would help.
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
        - message: metadata.name must start with a letter and hold at most 40 lower-case
            letters, digits and dashes, because Services are named after it
          rule: self.metadata.name.size() <= 40 && self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')
        - fieldPath: .spec.externalIndex
          message: cannot be added with endpoints, nor lose them before the index
            has moved to PostgreSQL
          rule: self.spec.?externalIndex.endpoints.hasValue() == oldSelf.spec.?externalIndex.endpoints.hasValue()
            || !self.spec.?externalIndex.endpoints.hasValue() && oldSelf.?status.indexEngine.orValue('none')
            == 'PostgreSQL'
        - fieldPath: .spec.externalIndex.postgres
          message: cannot be removed once the index is there
          rule: self.spec.?externalIndex.postgres.hasValue() || !oldSelf.spec.?externalIndex.postgres.hasValue()
            || oldSelf.?status.indexEngine.orValue('none') == 'Etcd'
        - fieldPath: .spec.pools
          message: a pool's name and the store's must have at most 40 characters together,
            because pods are named after them
          rule: '!has(self.spec.pools) || self.spec.pools.all(p, self.metadata.name.size()
            + p.name.size() <= 40)'
        - fieldPath: .spec.pools
          message: 'a pool can be removed only once its nodes have gone: set its nodes
            to 0, and wait'
          rule: '!oldSelf.?status.pools.hasValue() || !has(oldSelf.spec.pools) ||
            oldSelf.spec.pools.all(old, !oldSelf.status.pools.exists(p, p.name ==
            old.name) || has(self.spec.pools) && self.spec.pools.exists(p, p.name
            == old.name))'
    served: true
    storage: true
    subresources:
      status: {}
