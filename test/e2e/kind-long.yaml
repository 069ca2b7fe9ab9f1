# The long tests stop and drain a host, which must not be the control plane.
apiVersion: kind.x-k8s.io/v1alpha4
kind: Cluster
nodes:
- role: control-plane
  extraPortMappings:
  - {containerPort: 30900, hostPort: 30900, listenAddress: 127.0.0.1}
- role: worker
- role: worker
- role: worker
