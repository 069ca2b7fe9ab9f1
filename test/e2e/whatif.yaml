apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  default: true
  workload: {readsPerSecond: 1, objectSize: 1Mi}
  slo: {latency: 1m}
  code: {totalChunks: 4, dataChunks: 2, groups: 1}
