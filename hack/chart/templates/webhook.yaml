{{- range include "kofn.objects" (list . "config/webhook/*") | fromJsonArray }}
---
{{ toYaml . }}
{{- end }}
