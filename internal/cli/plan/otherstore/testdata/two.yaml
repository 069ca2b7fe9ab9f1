# Unquoted, YAML would read these names as a boolean and as numbers.
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: "no"}
spec: {nodes: 16, failureDomains: 8, topologyKey: topology.rook.io/rack, gateways: 3}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: "1e3"}
spec:
  store: "no"
  default: true
  workload: {readsPerSecond: 100, objectSize: 64Ki}
  slo: {percentile: 99, latency: 22ms}
  durability: {tolerateFailures: 1, tolerateDomainFailures: 1}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: "007"}
spec:
  store: "no"
  s3StorageClass: "123"
  buckets: [logs, backups]
  workload: {readsPerSecond: 1, objectSize: 16Mi}
  slo: {mean: 200ms}
