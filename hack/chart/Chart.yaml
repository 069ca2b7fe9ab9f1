apiVersion: v2
name: kofn
description: An S3 object store that picks its own erasure code
type: application
kubeVersion: ">=1.30.0-0"
keywords: [s3, storage, erasure-coding, operator]
# "make chart" sets both in the packaged chart.
version: 0.0.0
appVersion: 0.0.0
