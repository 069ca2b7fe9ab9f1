stores:
- metadata: {name: media, namespace: storage, generation: 1}
  spec: {nodes: 4, disk: {preset: hdd}}
  status:
    endpoint: http://media.storage.svc:9000
    credentialsSecret: media-credentials
    updateTime: "2030-01-01T11:59:40Z"
    readers: 2
    gatewayOverhead: 640µs
    readyNodes: 4
    usedBytes: 4398046511104
    disk: {setupTime: 4.1ms, bytesPerSecond: 183000000, reads: 48211}
    nodeDomains: [rack-a, rack-a, rack-b, rack-c]
    nodes:
    - &up {health: Up, usedBytes: 1099511627776, capacityBytes: 4398046511104, fullPercent: 25, readsPerSecond: 51.2, readTime: 6.9ms}
    - *up
    - *up
    - *up
    conditions:
    - &ready {type: Ready, status: "True", observedGeneration: 1}
    - {type: Redundant, status: "True"}
    - {type: Provisioned, status: "True"}
classes:
- metadata: {name: cold, namespace: storage, generation: 1}
  spec: {store: media, s3StorageClass: GLACIER, buckets: [a, b, c, d, e, f, g], slo: {mean: 200ms}}
  status:
    plan: {totalChunks: 4, dataChunks: 2, groups: 1, readPolicy: SEDPT-NR, fanout: 2, overhead: 2, toleratesFailures: 2, toleratesDomainFailures: 1}
    recommended: {totalChunks: 4, dataChunks: 3, groups: 1, readPolicy: SEDPT-NR, fanout: 3, toleratesFailures: 1}
    predicted: {latency: 21ms, mean: 21ms, readsPerSecond: 0.5}
    observed: {readsPerSecond: 0.02, reads: 7}
    progress: {percent: 100}
    conditions:
    - *ready
    - {type: Converged, status: "True"}
    - {type: SLOMet, status: Unknown, reason: TooFewReads, message: It takes 100 recent reads under this plan to tell.}
- metadata: {name: hot, namespace: storage, generation: 1}
  spec: {store: media, default: true, buckets: [thumbs], slo: {percentile: 99.9, latency: 40ms}}
  status:
    plan: {totalChunks: 2, dataChunks: 1, groups: 2, readPolicy: SEDPT-WCR, fanout: 2, hedgeDelay: 14ms, overhead: 4, toleratesFailures: 3, toleratesDomainFailures: 3,
      writableWithFailures: 2, writableWithDomainFailures: 2, nines: 11.4, rebuildTime: 19h}
    predicted: {latency: 31.5ms, mean: 9.01ms, readsPerSecond: 100, atObservedLoad: 30ms}
    observed: {latency: 33.1ms, mean: 9.4ms, readsPerSecond: 96.3, reads: 5778}
    progress: {objects: 1572864, bytes: 1649267441664, objectsToMove: 1048576, bytesToMove: 1099511627776, percent: 33}
    codes:
    - {totalChunks: 4, dataChunks: 2, groups: 1, objects: 1048576, bytes: 1099511627776}
    - {totalChunks: 2, dataChunks: 1, groups: 2, objects: 524288, bytes: 549755813888}
    history:
    - {time: "2029-12-01T00:00:00Z", reason: Planned, message: Not the last one.}
    - time: "2030-01-01T09:30:00Z"
      reason: Reencoding
      message: "The spec changed. Moving from 2+2 (SEDPT-NR, fan-out 2) to 2×(1+1) (SEDPT-WCR, fan-out 2): at 100 reads a second the predicted p99.9 is 31.5ms against 40ms."
    conditions:
    - *ready
    - {type: SLOMet, status: "True"}
    - {type: Converged, status: "False", reason: Reencoding, message: 33% is done.}
