# Every value of the chart that applies to the operator's pod as it is.
imagePullSecrets: [{name: registry}]
replicaCount: 2
resources:
  requests: {cpu: 50m}
  limits: {memory: 1Gi}
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: storage, operator: Exists}]
affinity:
  nodeAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
    - {weight: 1, preference: {matchExpressions: [{key: disks, operator: Exists}]}}
priorityClassName: system-cluster-critical
commonLabels: {team: "007"}
podLabels: {tier: "true", app.kubernetes.io/component: ignored}
podAnnotations: {note: "{{ text }}: #1\n---\nnamespace: kofn-system"}
podMonitor:
  labels: {release: prometheus}
