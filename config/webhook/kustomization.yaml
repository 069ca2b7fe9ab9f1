resources:
- webhook.yaml
labels:
- pairs: {app.kubernetes.io/name: kofn, app.kubernetes.io/component: operator}
