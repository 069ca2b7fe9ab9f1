stores:
- metadata: {name: media, namespace: storage, generation: 1, annotations: {kofn.io/paused: "true"}}
  spec: {nodes: 5, disk: {preset: ssd}}
  status:
    updateTime: "2030-01-01T11:59:00Z"
    readyNodes: 4
    usedBytes: 4096
    missingChunks: 1200
    nodes:
    - {health: Up, usedBytes: 1024, capacityBytes: 1073741824, fullPercent: 93, readsPerSecond: 5, readTime: 400µs}
    - {health: Down}
    - {health: Up, usedBytes: 1024, capacityBytes: 1073741824, fullPercent: 10, readsPerSecond: 5, readTime: 9ms, faults: 3}
    - {health: ForeignVolume}
    - {health: Up, usedBytes: 1024, capacityBytes: 1073741824, fullPercent: 10, readsPerSecond: 5, readTime: 900µs}
    - {health: Up, usedBytes: 1024, capacityBytes: 1073741824, fullPercent: 10, readsPerSecond: 5, readTime: 400µs, draining: true}
    - {health: DiskFailed}
    conditions:
    - {type: Ready, status: "True", observedGeneration: 1}
    - {type: Redundant, status: "False", lastTransitionTime: &then "2030-01-01T11:53:00Z", reason: NodesDown, message: "These chunk nodes do not answer: 1."}
    - {type: Draining, status: "False", lastTransitionTime: *then, reason: Paused, message: The store is paused.}
- metadata: {name: abandoned, namespace: team, generation: 1}
  spec: {nodes: 3, disk: {preset: hdd}}
  status:
    updateTime: "2030-01-01T08:00:00Z"
    readers: 1
    conditions:
    - {type: Ready, status: "False", observedGeneration: 1, lastTransitionTime: *then, reason: IndexUnavailable, message: The index does not answer.}
    - {type: Redundant, status: Unknown, lastTransitionTime: *then, reason: IndexUnavailable, message: The index does not answer.}
- metadata: {name: new, namespace: team, generation: 1}
  spec: {nodes: 3, disk: {preset: hdd}}
classes:
- metadata: {name: hot, namespace: storage, generation: 3}
  spec: {store: media, default: true, slo: {latency: 2ms, mean: 1ms}}
  status:
    plan: {totalChunks: 5, dataChunks: 3, groups: 1, readPolicy: SEDPT-NR, fanout: 3, overhead: 1.667, toleratesFailures: 2, toleratesDomainFailures: 2}
    warnings: [{reason: LikelyLoss, message: The chance of losing some object within a year is 3%.}]
    observed: {latency: 1.2s, mean: 310ms, readsPerSecond: 4000, reads: 240000}
    conditions:
    - {type: Ready, status: "True", observedGeneration: 2}
    - {type: Feasible, status: Unknown, lastTransitionTime: *then, reason: Planning, message: The planner is at work.}
    - {type: Converged, status: Unknown, lastTransitionTime: *then, reason: Planning, message: The planner is at work.}
    - {type: SLOMet, status: "False", lastTransitionTime: *then, reason: Missed, message: "Of the last 240000 reads, 239000 were late and 12 failed; p99 is 1.2s against 2ms and the mean is 310ms against 1ms."}
- metadata: {name: stray, namespace: team, generation: 1}
  spec: {store: media, slo: {latency: 1s}}
  status:
    conditions:
    - {type: Ready, status: "False", observedGeneration: 1, lastTransitionTime: *then, reason: StoreNotFound, message: "Text \e[2Jstays\r\ntext\a."}
