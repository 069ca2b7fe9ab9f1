apiVersion: kind.x-k8s.io/v1alpha4
kind: Cluster
nodes:
- role: control-plane
  # Without its taint it is the third failure domain.
  kubeadmConfigPatches:
  - |
    kind: InitConfiguration
    nodeRegistration:
      taints: []
  # The test reaches the gateways through a NodePort Service on this port.
  extraPortMappings:
  - {containerPort: 30900, hostPort: 30900, listenAddress: 127.0.0.1}
- role: worker
- role: worker
