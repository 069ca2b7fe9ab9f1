# At 3+1 each read takes three of the four disks, which can serve 325 reads a second.
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec:
  nodes: 4
  gateways: 1
  volume: {size: 1Gi}
  indexVolume: {size: 1Gi}
  disk: {preset: hdd, emulate: true}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  default: true
  workload: {readsPerSecond: 60, objectSize: 32Ki}
  slo: {percentile: 99, latency: 200ms}
  durability: {tolerateFailures: 1, tolerateDomainFailures: 0, writableWithFailures: 0}
