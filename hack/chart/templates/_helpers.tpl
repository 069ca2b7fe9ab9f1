{{/*
The objects are those under config/ in this chart, which are copies of the
manifests that install.yaml is made from. The templates only apply the values.
*/}}

{{/* kofn.objects takes (list $ glob), and gives the objects in those files as an array. */}}
{{- define "kofn.objects" }}
  {{- $ := first . }}
  {{- $labels := dict "app.kubernetes.io/name" "kofn" "app.kubernetes.io/instance" $.Release.Name "app.kubernetes.io/managed-by" $.Release.Service }}
  {{- $_ := set $labels "app.kubernetes.io/version" ($.Chart.AppVersion | replace "+" "_" | trunc 63 | trimAll "-_.") }}
  {{- $objects := list }}
  {{- range $path, $_ := $.Files.Glob (last .) }}
    {{- range $.Files.Get $path | replace "namespace: kofn-system" (printf "namespace: %q" $.Release.Namespace) | splitList "\n---\n" }}
      {{- $object := fromYaml . }}
      {{- $_ := set $object.metadata "labels" (merge (dict) (default (dict) $object.metadata.labels) $labels (default (dict) $.Values.commonLabels)) }}
      {{- $objects = append $objects $object }}
    {{- end }}
  {{- end }}
  {{- toJson $objects }}
{{- end }}
