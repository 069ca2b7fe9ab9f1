# Health checks for Flux 2.5 or later. Add them to the Kustomization that applies a store, with wait: true.
spec:
  healthCheckExprs:
  - &check
    apiVersion: kofn.io/v1alpha1
    kind: CodedStore
    current: >-
      has(status.conditions) && status.conditions.exists(c, c.type == 'Ready' && c.status == 'True' && c.observedGeneration == metadata.generation) &&
      !status.conditions.exists(c, c.type in ['Provisioned', 'Feasible'] && c.status == 'False')
    failed: >-
      has(status.conditions) && status.conditions.exists(c, c.type in ['Ready', 'Provisioned', 'Feasible'] && c.status == 'False' && c.observedGeneration == metadata.generation &&
      !(c.reason in ['WaitingForPods', 'Starting', 'Planning', 'NoGateway', 'RollingOut', 'IndexUnavailable', 'StoreNotFound']))
  - {<<: *check, kind: CodedStorageClass}
  - {<<: *check, kind: CodedBucket}
  - {<<: *check, kind: CodedAccessKey}
