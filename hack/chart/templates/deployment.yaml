{{- $deployment := include "kofn.objects" (list . "config/manager/*") | fromJsonArray | first }}
{{- $_ := set $deployment.spec "replicas" .Values.replicaCount }}

{{- $pod := $deployment.spec.template }}
{{- $_ = merge $pod.metadata.labels (default (dict) .Values.podLabels) (default (dict) .Values.commonLabels) }}
{{- with .Values.podAnnotations }}{{ $_ = set $pod.metadata "annotations" . }}{{ end }}
{{- range $field, $value := pick .Values "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
  {{- if $value }}{{ $_ = set $pod.spec $field $value }}{{ end }}
{{- end }}

{{- $container := first $pod.spec.containers }}
{{- $_ = set $container "image" (printf "%s:%s" .Values.image.repository .Values.image.tag) }}
{{- $_ = set $container "imagePullPolicy" .Values.image.pullPolicy }}
{{- $_ = set $container "resources" (default (dict) .Values.resources) }}
{{- toYaml $deployment }}
