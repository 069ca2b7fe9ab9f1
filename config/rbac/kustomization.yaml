resources:
- service_account.yaml
- role.yaml
- role_binding.yaml
- user_roles.yaml
- leader_election.yaml
labels:
- pairs: {app.kubernetes.io/name: kofn, app.kubernetes.io/component: operator}
