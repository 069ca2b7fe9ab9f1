{{- /* With watchNamespaces the operator's role is bound in each of those and in its own. Only what it needs of the whole cluster holds everywhere. */}}
{{- $everywhere := list "nodes" "namespaces" "prometheuses" "mutatingwebhookconfigurations" }}
{{- $objects := list }}
{{- range $object := include "kofn.objects" (list . "config/rbac/*") | fromJsonArray }}
  {{- $narrowed := and $.Values.watchNamespaces (eq $object.metadata.name "kofn-operator") }}
  {{- if and $narrowed (eq $object.kind "ClusterRole") }}
    {{- $rules := list }}
    {{- range $rule := $object.rules }}
      {{- range $rule.resources }}
        {{- if has . $everywhere }}{{ $rules = append $rules (set (deepCopy $rule) "resources" (list .)) }}{{ end }}
      {{- end }}
    {{- end }}
    {{- $role := set (deepCopy $object) "rules" $rules }}
    {{- $_ := set $role.metadata "name" "kofn-operator-cluster" }}
    {{- $objects = append $objects $role }}
  {{- else if and $narrowed (eq $object.kind "ClusterRoleBinding") }}
    {{- range append $.Values.watchNamespaces $.Release.Namespace | uniq }}
      {{- $binding := set (deepCopy $object) "kind" "RoleBinding" }}
      {{- $_ := set $binding.metadata "namespace" . }}
      {{- $_ = set $binding.metadata "name" "kofn-operator-stores" }}
      {{- $objects = append $objects $binding }}
    {{- end }}
    {{- $_ := set $object.metadata "name" "kofn-operator-cluster" }}
    {{- $_ = set $object.roleRef "name" "kofn-operator-cluster" }}
  {{- end }}
  {{- $objects = append $objects $object }}
{{- end }}
{{- range $objects }}
---
{{ toYaml . }}
{{- end }}
