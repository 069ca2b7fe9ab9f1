apiVersion: kofn.io/v1alpha1
kind: CodedBucket
metadata: {name: reports}
spec: {store: media, class: cold, versioning: Enabled, deletionPolicy: Delete}
---
apiVersion: kofn.io/v1alpha1
kind: CodedBucket
metadata: {name: payroll}
spec: {store: media, deletionPolicy: Delete}
---
apiVersion: kofn.io/v1alpha1
kind: CodedAccessKey
metadata: {name: reports}
spec: {store: media, grants: [{bucket: reports, access: ReadWrite}]}
