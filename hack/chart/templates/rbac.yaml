{{- range include "kofn.objects" (list . "config/rbac/*") | fromJsonArray }}
---
{{ toYaml . }}
{{- end }}
