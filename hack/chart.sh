#!/bin/bash
# Writes the Helm chart: hack/chart, with the manifests under config/. Usage: hack/chart.sh DIR IMAGE
set -euo pipefail
dir=$1 image=$2
[[ ${image##*/} == *:* ]] || { echo "The image $image needs a tag." >&2; exit 2; }

rm -rf "$dir"
mkdir -p "$dir"/config/{crd,manager,prometheus,rbac,webhook}
cp -R hack/chart/. LICENSE "$dir"
cp config/crd/bases/*.yaml "$dir/config/crd"
for part in manager prometheus rbac webhook; do
  cp config/$part/*.yaml "$dir/config/$part"
done
rm "$dir"/config/*/kustomization.yaml "$dir/config/manager/namespace.yaml"
sed -e "s|^  repository: .*|  repository: ${image%:*}|" -e "s|^  tag: .*|  tag: \"${image##*:}\"|" hack/chart/values.yaml >"$dir/values.yaml"
