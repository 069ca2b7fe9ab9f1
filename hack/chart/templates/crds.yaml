{{- /* As templates the CRDs are upgraded, which those under crds/ never are. Deleting one would delete every store. */}}
{{- if .Values.crds.install }}
{{- range include "kofn.objects" (list . "config/crd/*") | fromJsonArray }}
{{- $_ := set .metadata.annotations "helm.sh/resource-policy" "keep" }}
---
{{ toYaml . }}
{{- end }}
{{- end }}
