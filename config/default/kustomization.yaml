# All but the CRDs and the namespace has the label app.kubernetes.io/component=operator.
# Uninstalling goes by that label, because deleting those two would take stores with them.
resources:
- ../crd
- ../rbac
- ../manager
- ../webhook
