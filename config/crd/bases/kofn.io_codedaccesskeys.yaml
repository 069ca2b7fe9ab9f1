---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: codedaccesskeys.kofn.io
spec:
  group: kofn.io
  names:
    categories:
    - kofn
    kind: CodedAccessKey
    listKind: CodedAccessKeyList
    plural: codedaccesskeys
    singular: codedaccesskey
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.store
      name: Store
      type: string
    - jsonPath: .status.secretName
      name: Secret
      type: string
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
          CodedAccessKey is an S3 key pair that may do only what it is granted. It is delivered with the
          endpoint in a Secret that a pod can take with envFrom. Deleting the resource revokes the pair.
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
            description: spec is what the key may do.
            properties:
              grants:
                description: grants are what the key may do. With none, it may do
                  only what bucket policies allow it.
                items:
                  description: Grant gives access to a bucket, or to a part of one.
                  properties:
                    access:
                      description: |-
                        access is Read to list and read objects and their versions, ReadWrite also to write, tag,
                        publish and delete them, or Manage also to create, configure and delete the bucket.
                      enum:
                      - Read
                      - ReadWrite
                      - Manage
                      type: string
                    bucket:
                      description: bucket is what S3 clients call it, or * for all.
                        It need not exist yet.
                      maxLength: 63
                      pattern: ^([*]|[a-z0-9][-.a-z0-9]+[a-z0-9])$
                      type: string
                    prefix:
                      description: |-
                        prefix keeps the grant to keys that begin so, such as public/. It has no
                        wildcards. A listing must ask for this prefix, or a longer one.
                      maxLength: 1024
                      type: string
                  required:
                  - access
                  - bucket
                  type: object
                  x-kubernetes-validations:
                  - message: Manage is for a whole bucket, and takes no prefix
                    rule: self.access != 'Manage' || !has(self.prefix) || self.prefix.size()
                      == 0
                maxItems: 64
                type: array
                x-kubernetes-list-type: atomic
              overlap:
                default: 24h
                description: |-
                  overlap is how long the old pair goes on working after a rotation. A pod
                  that took it with envFrom must restart within that time. If omitted, 24h.
                maxLength: 32
                pattern: ^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$
                type: string
              rotation:
                description: rotation is a number to change whenever the Secret should
                  get a new pair.
                format: int64
                minimum: 0
                type: integer
              secretName:
                description: secretName names the Secret to make. It cannot be changed.
                  If omitted, the resource's name.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                type: string
              store:
                description: store is the name of a CodedStore in the same namespace.
                  It cannot be changed.
                maxLength: 40
                minLength: 1
                type: string
                x-kubernetes-validations:
                - message: cannot be changed
                  rule: self == oldSelf
            required:
            - store
            type: object
            x-kubernetes-validations:
            - fieldPath: .secretName
              message: cannot be changed
              rule: has(self.secretName) == has(oldSelf.secretName) && (!has(self.secretName)
                || self.secretName == oldSelf.secretName)
          status:
            description: status says which pairs are in force.
            properties:
              accessKeyID:
                description: accessKeyID is the half of the pair that is no secret.
                type: string
              conditions:
                description: conditions has Ready, which is true once gateways take
                  the pair with its grants.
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
              previousAccessKeyID:
                description: previousAccessKeyID is that of the pair before, while
                  it still works.
                type: string
              rotation:
                description: rotation is the spec's when the pair was made.
                format: int64
                type: integer
              rotationTime:
                description: rotationTime is when that pair was replaced.
                format: date-time
                type: string
              secretName:
                description: secretName names the Secret that holds the pair.
                type: string
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - message: metadata.name may have at most 63 characters, because a label holds
            it
          rule: self.metadata.name.size() <= 63
    served: true
    storage: true
    subresources:
      status: {}
