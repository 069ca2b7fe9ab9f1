apiVersion: v2
name: kofn
description: An S3 object store that picks its own erasure code
type: application
keywords: [s3, storage, erasure-coding, operator]
# "make chart" sets both in the packaged chart.
version: 0.0.0
appVersion: 0.0.0
