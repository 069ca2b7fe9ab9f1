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

{{- $args := $container.args }}
{{- with .Values.watchNamespaces }}{{ $args = append $args (printf "--namespaces=%s" (join "," .)) }}{{ end }}
{{- $pairs := list }}
{{- range $key, $value := dig "monitoring" "labels" (dict) .Values.AsMap }}{{ $pairs = append $pairs (printf "%s=%s" $key $value) }}{{ end }}
{{- with $pairs }}{{ $args = append $args (printf "--monitoring-labels=%s" (join "," .)) }}{{ end }}
{{- range $port := $container.ports }}
  {{- $number := int (dig "webhook" "port" $port.containerPort $.Values.AsMap) }}
  {{- if and (eq $port.name "webhook") (ne $number (int $port.containerPort)) }}
    {{- $_ = set $port "containerPort" $number }}
    {{- $args = append $args (printf "--webhook-port=%d" $number) }}
  {{- end }}
{{- end }}
{{- $_ = set $container "args" $args }}
{{- toYaml $deployment }}
