{{- range include "kofn.objects" (list . "config/webhook/*") | fromJsonArray }}
{{- if and .webhooks $.Values.watchNamespaces }}
  {{- $watched := dict "key" "kubernetes.io/metadata.name" "operator" "In" "values" $.Values.watchNamespaces }}
  {{- $_ := set (first .webhooks) "namespaceSelector" (dict "matchExpressions" (list $watched)) }}
{{- end }}
---
{{ toYaml . }}
{{- end }}
