apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec:
  nodes: 12                      # m
  volume: {size: 100Gi}          # also storageClassName
  disk: {preset: hdd}            # hdd, ssd, nvme: the assumption until measurements arrive.
                                 # emulate: true makes each node really as slow as that, for trials
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass          # short name csc; plain StorageClass is taken by Kubernetes
metadata: {name: hot}
spec:
  store: media
  default: true                  # else chosen by x-amz-storage-class (s3StorageClass) or by buckets: [...]
  workload: {readsPerSecond: 200, objectSize: 1Mi}   # λ; plain numbers such as 0.5 are accepted
  slo: {percentile: 99, latency: 50ms}               # 99.9 is accepted; so is mean: 20ms
  durability: {tolerateFailures: 2}                  # chunk nodes; also tolerateDomainFailures
  code: {totalChunks: 12, dataChunks: 8}             # n and k, also groups; optional: what is given is pinned
  objective: Storage             # Storage (default), Latency or Energy
  updateMode: Auto               # Recommend publishes the plan and moves no data
