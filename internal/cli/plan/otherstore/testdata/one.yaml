apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: 12, volume: {size: 4Ti}}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  workload: {readsPerSecond: 100, objectSize: 1Mi}
  slo: {percentile: 99, latency: 32ms}
