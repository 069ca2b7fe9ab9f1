# These are settings of the operator. Those of a store's pods are in its spec.pods.

# The pods of every store run this image too, and restart one at a time when it changes.
image:
  repository: kofn
  tag: "dev"
  pullPolicy: IfNotPresent
# Such as [{name: registry}]. A store names its own in spec.pods.imagePullSecrets.
imagePullSecrets: []

# The only namespaces whose stores it runs. It then has no right to the Secrets or pods of any other. If empty, all.
watchNamespaces: []

webhook:
  # The API server of a private GKE cluster reaches only 443 and 10250.
  port: 9443

# One replica acts. More keep the sidecar webhook up while one is down.
replicaCount: 1
# Planning is a burst of simulation, so a CPU limit slows it down.
resources:
  requests: {cpu: 100m, memory: 128Mi}

nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""

# For every object of the chart.
commonLabels: {}
# For the operator's pods. They cannot replace the labels that select those pods.
podLabels: {}
podAnnotations: {}

crds:
  # The CRDs are upgraded with the chart, and kept when it is uninstalled.
  install: true

monitoring:
  # For every PrometheusRule and PodMonitor, such as {release: prometheus}. If empty, the operator
  # uses those that the cluster's Prometheus selects by.
  labels: {}

podMonitor:
  # It is made only where the Prometheus Operator's CRDs exist.
  enabled: true
  labels: {}
