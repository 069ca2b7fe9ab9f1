apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec:
  nodes: 4
  volume: {size: 2Gi}
  indexVolume: {size: 2Gi}
  gracePeriod: 10s
  pools: [{name: ssd, nodes: 5, volume: {size: 1Gi}, disk: {preset: ssd}}]
  pods:
    runAsUser: 1000680000
    resources:
      chunk: {limits: {memory: 256Mi}}
      index: {limits: {memory: 512Mi}}
      gateway: {limits: {memory: 512Mi}}
      mover: {limits: {memory: 512Mi}}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec: {store: media, default: true, pools: [ssd]}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: cold}
spec: {store: media, s3StorageClass: STANDARD_IA, pools: [default]}
