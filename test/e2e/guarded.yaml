# What a careful administrator puts in a namespace, and what AKS adds to each pod behind a proxy. Nothing listens at that proxy's address.
apiVersion: v1
kind: ResourceQuota
metadata: {name: quota}
spec:
  hard: {requests.cpu: 4, requests.memory: 8Gi, limits.cpu: 32, limits.memory: 16Gi, pods: 24, persistentvolumeclaims: 16}
---
apiVersion: v1
kind: LimitRange
metadata: {name: limits}
spec:
  limits:
  - type: Container
    default: {cpu: 1, memory: 128Mi}
    defaultRequest: {cpu: 10m, memory: 64Mi}
    max: {cpu: 2, memory: 1Gi}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata: {name: proxy}
spec:
  matchConstraints:
    resourceRules: [{apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE]}]
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kofn-e2e}}
  reinvocationPolicy: Never
  mutations:
  - patchType: ApplyConfiguration
    applyConfiguration:
      expression: >-
        Object{spec: Object.spec{containers: object.spec.containers.map(c, Object.spec.containers{name: c.name, env: [
          Object.spec.containers.env{name: "HTTPS_PROXY", value: "http://127.0.0.1:1"},
          Object.spec.containers.env{name: "HTTP_PROXY", value: "http://127.0.0.1:1"},
          Object.spec.containers.env{name: "NO_PROXY", value: ".cluster.local"}]})}}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata: {name: proxy}
spec: {policyName: proxy}
