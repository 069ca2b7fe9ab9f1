# A store small enough for a laptop's kind cluster, with a hot and a cold class.
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata:
  name: media
spec:
  nodes: 8
  volume: {size: 2Gi}
  indexVolume: {size: 2Gi}
  # Each node is made as slow as a hard disk. Remove emulate on real disks.
  disk: {preset: hdd, emulate: true}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata:
  name: hot
spec:
  store: media
  default: true
  workload: {readsPerSecond: 100, objectSize: 1Mi}
  slo: {percentile: 99, latency: 23ms}
  durability: {tolerateFailures: 2}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata:
  name: cold
spec:
  store: media
  s3StorageClass: STANDARD_IA
  workload: {readsPerSecond: 0.5, objectSize: 4Mi}
  slo: {percentile: 99, latency: 500ms}
  # To save space, this class does without the default of surviving a whole host.
  durability: {tolerateFailures: 2, tolerateDomainFailures: 0}
