{{- if and .Values.podMonitor.enabled (.Capabilities.APIVersions.Has "monitoring.coreos.com/v1/PodMonitor") }}
{{- $monitor := include "kofn.objects" (list . "config/prometheus/*") | fromJsonArray | first }}
{{- $_ := merge $monitor.metadata.labels (default (dict) .Values.podMonitor.labels) (dig "monitoring" "labels" (dict) .Values.AsMap) }}
{{- toYaml $monitor }}
{{- end }}
