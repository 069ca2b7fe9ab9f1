# For people. Both are also part of Kubernetes' own view, edit and admin roles.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kofn-viewer
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
- apiGroups: [kofn.io]
  resources: [codedstores, codedstorageclasses, codedbuckets, codedaccesskeys]
  verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kofn-editor
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
- apiGroups: [kofn.io]
  resources: [codedstores, codedstorageclasses, codedbuckets, codedaccesskeys]
  verbs: [get, list, watch, create, update, patch, delete]
