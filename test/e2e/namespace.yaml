apiVersion: v1
kind: Namespace
metadata:
  name: kofn-e2e
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: Service
metadata:
  name: media-from-outside
spec:
  type: NodePort
  selector:
    app.kubernetes.io/instance: media
    app.kubernetes.io/component: gateway
  ports:
  - {port: 9000, targetPort: s3, nodePort: 30900}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: viewer
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: kofn-viewer}
subjects:
- {apiGroup: rbac.authorization.k8s.io, kind: User, name: viewer}
