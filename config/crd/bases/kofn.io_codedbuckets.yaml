---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: codedbuckets.kofn.io
spec:
  group: kofn.io
  names:
    categories:
    - kofn
    kind: CodedBucket
    listKind: CodedBucketList
    plural: codedbuckets
    singular: codedbucket
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.store
      name: Store
      type: string
    - jsonPath: .status.objects
      name: Objects
      type: integer
    - jsonPath: .status.bytes
      name: Bytes
      type: integer
    - jsonPath: .status.conditions[?(@.type=='Ready')].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=='Ready')].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          CodedBucket is a bucket of a store. It makes the bucket, or adopts one that exists. S3 calls
          cannot change what it sets, nor delete the bucket, and are free to set what it omits.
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
            description: spec is the bucket's settings.
            properties:
              bucketName:
                description: bucketName is what S3 clients call the bucket. It cannot
                  be changed. If omitted, the resource's name.
                maxLength: 63
                type: string
                x-kubernetes-validations:
                - message: must be 3 to 63 lower-case letters, digits, dots and hyphens,
                    and no IP address
                  rule: self.size() >= 3 && self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                    && !self.matches('^[0-9]+([.][0-9]+){3}$')
              class:
                description: |-
                  class is the CodedStorageClass of new objects that name no storage class. If omitted,
                  the class that lists the bucket, or else the default.
                maxLength: 253
                type: string
              cors:
                description: cors holds the rules that let web pages of other origins
                  use the bucket. An empty list allows none.
                items:
                  description: CORSRule lets web pages of some origins make some requests.
                    They still need a signature, or a public bucket.
                  properties:
                    exposeHeaders:
                      description: exposeHeaders are those of the answer that a page
                        may read, such as ETag.
                      items:
                        maxLength: 128
                        pattern: ^([-_A-Za-z0-9]+|[*])$
                        type: string
                      maxItems: 32
                      type: array
                      x-kubernetes-list-type: atomic
                    headers:
                      description: headers are those that a page may send. Each may
                        have one *.
                      items:
                        maxLength: 128
                        pattern: ^[-_A-Za-z0-9]*[-_A-Za-z0-9*][-_A-Za-z0-9]*$
                        type: string
                      maxItems: 32
                      type: array
                      x-kubernetes-list-type: atomic
                    maxAgeSeconds:
                      description: maxAgeSeconds is how long a browser may remember
                        that it is allowed.
                      format: int32
                      minimum: 0
                      type: integer
                    methods:
                      description: methods are those that a page may use.
                      items:
                        enum:
                        - GET
                        - HEAD
                        - PUT
                        - POST
                        - DELETE
                        type: string
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: set
                    origins:
                      description: origins are such as https://app.example.com. Each
                        may have one *.
                      items:
                        maxLength: 255
                        pattern: ^([*]|[^*/ ]*[*]?[^*/ ]*://[^*/ ]+|[^*/ ]+://[^*/
                          ]*[*][^*/ ]*)$
                        type: string
                      maxItems: 32
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - methods
                  - origins
                  type: object
                maxItems: 100
                type: array
                x-kubernetes-list-type: atomic
              deletionPolicy:
                default: Retain
                description: |-
                  deletionPolicy is what the deletion of this resource does to the bucket: Retain keeps it
                  with its objects, and Delete destroys it with all their versions. If omitted, Retain.
                enum:
                - Retain
                - Delete
                type: string
              lifecycle:
                description: lifecycle holds the rules that expire objects, or move
                  them to other classes. An empty list allows none.
                items:
                  description: LifecycleRule says what becomes of some objects as
                    they age. Days run to the next midnight in UTC.
                  properties:
                    abortUploadsAfterDays:
                      description: abortUploadsAfterDays ends a multipart upload that
                        has been open so long. None outlasts a week in any case.
                      format: int32
                      minimum: 1
                      type: integer
                    expireAfterDays:
                      description: expireAfterDays deletes an object at that age.
                        In a versioned bucket it then becomes noncurrent.
                      format: int32
                      minimum: 1
                      type: integer
                    expireDeleteMarkers:
                      description: expireDeleteMarkers removes a delete marker once
                        its key has no other version.
                      type: boolean
                    id:
                      description: id names the rule.
                      maxLength: 255
                      minLength: 1
                      type: string
                    largerThanBytes:
                      description: largerThanBytes keeps the rule to objects above
                        a size.
                      format: int64
                      minimum: 0
                      type: integer
                    noncurrent:
                      description: noncurrent is for versions that have been overwritten
                        or deleted, whose days count from then.
                      properties:
                        expireAfterDays:
                          description: expireAfterDays deletes a version for good.
                          format: int32
                          minimum: 1
                          type: integer
                        keep:
                          description: keep spares so many of each key's newest noncurrent
                            versions from expiry.
                          format: int32
                          maximum: 100
                          minimum: 1
                          type: integer
                        transitions:
                          description: transitions move a version to other classes.
                          items:
                            description: Transition moves an object to another class.
                            properties:
                              afterDays:
                                description: afterDays is the age at which it does.
                                format: int32
                                minimum: 0
                                type: integer
                              class:
                                description: class is the name of a CodedStorageClass
                                  of the same store.
                                maxLength: 253
                                minLength: 1
                                type: string
                            required:
                            - afterDays
                            - class
                            type: object
                          maxItems: 8
                          type: array
                          x-kubernetes-list-map-keys:
                          - class
                          x-kubernetes-list-type: map
                      type: object
                      x-kubernetes-validations:
                      - message: needs expireAfterDays or transitions
                        rule: has(self.expireAfterDays) || has(self.transitions)
                    prefix:
                      description: prefix keeps the rule to keys that begin so.
                      maxLength: 1024
                      type: string
                    smallerThanBytes:
                      description: smallerThanBytes keeps the rule to objects below
                        a size.
                      format: int64
                      minimum: 1
                      type: integer
                    tags:
                      additionalProperties:
                        type: string
                      description: tags keep the rule to objects that have all of
                        them.
                      maxProperties: 10
                      type: object
                    transitions:
                      description: transitions move an object to other classes.
                      items:
                        description: Transition moves an object to another class.
                        properties:
                          afterDays:
                            description: afterDays is the age at which it does.
                            format: int32
                            minimum: 0
                            type: integer
                          class:
                            description: class is the name of a CodedStorageClass
                              of the same store.
                            maxLength: 253
                            minLength: 1
                            type: string
                        required:
                        - afterDays
                        - class
                        type: object
                      maxItems: 8
                      type: array
                      x-kubernetes-list-map-keys:
                      - class
                      x-kubernetes-list-type: map
                  required:
                  - id
                  type: object
                  x-kubernetes-validations:
                  - message: needs one of expireAfterDays, transitions, noncurrent,
                      expireDeleteMarkers and abortUploadsAfterDays
                    rule: has(self.expireAfterDays) || has(self.transitions) || has(self.noncurrent)
                      || has(self.abortUploadsAfterDays) || self.?expireDeleteMarkers.orValue(false)
                  - message: delete markers and uploads cannot be filtered by tag
                      or size; give them a rule of their own
                    rule: '!(has(self.tags) || has(self.largerThanBytes) || has(self.smallerThanBytes))
                      || !(has(self.abortUploadsAfterDays) || self.?expireDeleteMarkers.orValue(false))'
                  - message: largerThanBytes must be below smallerThanBytes
                    rule: '!has(self.largerThanBytes) || !has(self.smallerThanBytes)
                      || self.largerThanBytes < self.smallerThanBytes'
                maxItems: 100
                type: array
                x-kubernetes-list-map-keys:
                - id
                x-kubernetes-list-type: map
              publicRead:
                description: |-
                  publicRead is true to let anyone read the current version of any object, though not list
                  them, and false to block all public access, whatever a policy or an ACL says.
                type: boolean
              quota:
                description: quota bounds what the bucket holds, by the last count
                  of it. If omitted, there is no bound.
                properties:
                  objects:
                    description: objects is their number.
                    format: int64
                    minimum: 1
                    type: integer
                  size:
                    anyOf:
                    - type: integer
                    - type: string
                    description: size is the bytes of objects and of open uploads,
                      before coding, such as 100Gi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Ei, such as 100Gi
                      rule: (type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$'))
                        && quantity(string(self)).compareTo(quantity('1')) >= 0 &&
                        quantity(string(self)).compareTo(quantity('1Ei')) <= 0
                type: object
              store:
                description: store is the name of a CodedStore in the same namespace.
                  It cannot be changed.
                maxLength: 40
                minLength: 1
                type: string
                x-kubernetes-validations:
                - message: cannot be changed
                  rule: self == oldSelf
              versioning:
                description: |-
                  versioning is Enabled to keep each object that is overwritten or deleted, or Suspended to
                  keep no more. Once any bucket has had either, no release from before versioning opens the store.
                enum:
                - Enabled
                - Suspended
                type: string
            required:
            - store
            type: object
            x-kubernetes-validations:
            - fieldPath: .bucketName
              message: cannot be changed
              rule: has(self.bucketName) == has(oldSelf.bucketName) && (!has(self.bucketName)
                || self.bucketName == oldSelf.bucketName)
          status:
            description: status says whether the bucket is so, and what it holds.
            properties:
              bucketID:
                description: |-
                  bucketID is set while this resource decides the bucket, and tells that from any
                  other that has had its name. deletionPolicy: Delete destroys no other.
                type: string
              bytes:
                description: bytes is their size with that of open uploads, before
                  coding.
                format: int64
                type: integer
              conditions:
                description: conditions are Ready and, if there is a quota, WithinQuota.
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
              objects:
                description: objects is their number as the movers last counted it,
                  old versions included.
                format: int64
                type: integer
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - message: metadata.name must have 3 to 63 characters and be no IP address,
            unless spec.bucketName names the bucket
          rule: has(self.spec.bucketName) || self.metadata.name.size() >= 3 && self.metadata.name.size()
            <= 63 && !self.metadata.name.matches('^[0-9]+([.][0-9]+){3}$')
    served: true
    storage: true
    subresources:
      status: {}
