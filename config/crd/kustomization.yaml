resources:
- bases/kofn.io_codedstores.yaml
- bases/kofn.io_codedstorageclasses.yaml
- bases/kofn.io_codedbuckets.yaml
- bases/kofn.io_codedaccesskeys.yaml
