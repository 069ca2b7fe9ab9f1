# "make image" builds the static binary first, with the host's Go and build cache.
FROM scratch
COPY bin/image/ /
USER 65532:65532
ENTRYPOINT ["/kofn"]
