# Cases for "promtool test rules". Each looks at ALERTS, so that the wording of a summary is free to change.
rule_files: [../../../config/monitoring/rules.yaml]
evaluation_interval: 1m
tests:
  - name: half of all reads miss for 25 minutes
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.01x200}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0+1000x200}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="late"}', values: 0x100 500+500x24 12500x75}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="failed"}', values: 0x100 500+500x24 12500x75}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 100m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 125m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing", severity="critical", namespace="ns", store="media", class="hot"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 160m, exp_samples: []}
  - name: the same misses are within the budget of a median
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.5x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0+1000x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="late"}', values: 0+900x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 60m, exp_samples: []}
  - name: a median can burn too
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.5x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0+100x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="late"}', values: 0+900x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 60m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing", severity="critical", namespace="ns", store="media", class="hot"}', value: 1}]}
  - name: a quiet gateway that always misses does not outweigh a busy one
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.01x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0+1000x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="b", result="late"}', values: 0+5x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 60m, exp_samples: []}
  - name: a few misses of a quiet class
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.01x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="late"}', values: 0x55 1+1x4}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 60m, exp_samples: []}
  - name: a restart is not a miss
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.01x60}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0+1000x57 0+1000x2}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="late"}', values: 0+5x57 0+5x2}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOFastBurn", alertstate="firing"}', eval_time: 60m, exp_samples: []}
  - name: two reads in a hundred miss for ten hours
    interval: 1m
    input_series:
      - {series: 'kofn_class_slo_budget_ratio{namespace="ns", store="media", class="hot"}', values: 0.01x960}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="within_slo"}', values: 0+980x960}
      - {series: 'kofn_gateway_reads_total{namespace="ns", store="media", class="hot", pod="a", result="late"}', values: 0+20x600 12000x360}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnSLOSlowBurn", alertstate="firing"}', eval_time: 10m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnSLOSlowBurn", alertstate="firing"}', eval_time: 10h, exp_samples: [
          {labels: 'ALERTS{alertname="KofnSLOSlowBurn", alertstate="firing", severity="warning", namespace="ns", store="media", class="hot"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnSLOSlowBurn", alertstate="firing"}', eval_time: 14h, exp_samples: []}
  - name: an infeasible class
    interval: 1m
    input_series:
      - {series: 'kofn_class_condition{namespace="ns", store="media", class="hot", type="Feasible", status="False"}', values: 1x30 stale}
      - {series: 'kofn_class_condition{namespace="ns", store="media", class="hot", type="Feasible", status="True"}', values: _x31 1x30}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnPlanInfeasible", alertstate="firing"}', eval_time: 10m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnPlanInfeasible", alertstate="firing"}', eval_time: 20m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnPlanInfeasible", alertstate="firing", severity="warning", namespace="ns", store="media", class="hot"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnPlanInfeasible", alertstate="firing"}', eval_time: 35m, exp_samples: []}
  - name: a model that drifts, after an hour in which nothing was known
    interval: 1m
    input_series:
      - {series: 'kofn_class_condition{namespace="ns", store="media", class="hot", type="ModelAccurate", status="Unknown"}', values: 1x70 stale}
      - {series: 'kofn_class_condition{namespace="ns", store="media", class="hot", type="ModelAccurate", status="False"}', values: _x71 1x70 stale}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnModelDrift", alertstate="firing"}', eval_time: 70m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnModelDrift", alertstate="firing"}', eval_time: 120m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnModelDrift", alertstate="firing"}', eval_time: 135m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnModelDrift", alertstate="firing", severity="warning", namespace="ns", store="media", class="hot"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnModelDrift", alertstate="firing"}', eval_time: 145m, exp_samples: []}
  - name: a store that does not serve
    interval: 1m
    input_series:
      - {series: 'kofn_store_condition{namespace="ns", store="media", type="Ready", status="False"}', values: 1x10 stale}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnStoreNotReady", alertstate="firing"}', eval_time: 3m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnStoreNotReady", alertstate="firing"}', eval_time: 6m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnStoreNotReady", alertstate="firing", severity="critical", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnStoreNotReady", alertstate="firing"}', eval_time: 12m, exp_samples: []}
  - name: unreadable objects
    interval: 1m
    input_series:
      - {series: 'kofn_mover_unreadable_objects{namespace="ns", store="media", pod="m"}', values: 0x5 3x5 0x5}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnObjectsUnreadable", alertstate="firing"}', eval_time: 5m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnObjectsUnreadable", alertstate="firing"}', eval_time: 8m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnObjectsUnreadable", alertstate="firing", severity="critical", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnObjectsUnreadable", alertstate="firing"}', eval_time: 14m, exp_samples: []}
  - name: lost redundancy
    interval: 1m
    input_series:
      - {series: 'kofn_store_condition{namespace="ns", store="media", type="Redundant", status="False"}', values: 1x30 stale}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnRedundancyLost", alertstate="firing"}', eval_time: 10m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnRedundancyLost", alertstate="firing"}', eval_time: 20m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnRedundancyLost", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnRedundancyLost", alertstate="firing"}', eval_time: 35m, exp_samples: []}
  - name: a move that stops and goes on
    interval: 1m
    input_series:
      - {series: 'kofn_class_to_move_bytes{namespace="ns", store="media", class="hot"}', values: 1000x200}
      - {series: 'kofn_store_paused{namespace="ns", store="media"}', values: 0x200}
      - {series: 'kofn_mover_moved_bytes_total{namespace="ns", store="media", reason="reencode"}', values: 0+1x60 60x60 61+1x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing"}', eval_time: 60m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing"}', eval_time: 110m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing", severity="warning", namespace="ns", store="media", class="hot"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing"}', eval_time: 125m, exp_samples: []}
  - name: a paused move, and then no mover at all
    interval: 1m
    input_series:
      - {series: 'kofn_class_to_move_bytes{namespace="ns", store="media", class="hot"}', values: 1000x200}
      - {series: 'kofn_store_paused{namespace="ns", store="media"}', values: 1x60 0x100}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing"}', eval_time: 60m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing"}', eval_time: 100m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnReencodingStalled", alertstate="firing", severity="warning", namespace="ns", store="media", class="hot"}', value: 1}]}
  - name: a disk that is nearly full
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_capacity_bytes{namespace="ns", store="media", pod="chunk-0"}', values: 10000x200}
      - {series: 'kofn_chunk_free_bytes{namespace="ns", store="media", pod="chunk-0"}', values: 900x30 5000x30}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 10m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 20m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing", severity="warning", namespace="ns", store="media", pod="chunk-0"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 35m, exp_samples: []}
  - name: a disk that will be full within a day
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_capacity_bytes{namespace="ns", store="media", pod="chunk-0"}', values: 10000x200}
      - {series: 'kofn_chunk_free_bytes{namespace="ns", store="media", pod="chunk-0"}', values: 2900-5x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 30m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing", severity="warning", namespace="ns", store="media", pod="chunk-0"}', value: 1}]}
  - name: a disk that is well filled and steady
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_capacity_bytes{namespace="ns", store="media", pod="chunk-0"}', values: 10000x200}
      - {series: 'kofn_chunk_free_bytes{namespace="ns", store="media", pod="chunk-0"}', values: 2000x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 60m, exp_samples: []}
  - name: an index near its quota
    interval: 1m
    input_series:
      - {series: 'kofn_index_quota_bytes{namespace="ns", store="media", pod="index-0"}', values: 100x90}
      - {series: 'kofn_index_used_bytes{namespace="ns", store="media", pod="index-0"}', values: 70x30 85x30 40x30}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnIndexFilling", alertstate="firing"}', eval_time: 30m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnIndexFilling", alertstate="firing"}', eval_time: 50m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnIndexFilling", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnIndexFilling", alertstate="firing"}', eval_time: 65m, exp_samples: []}
  - name: a database that fills, and has lost its standby
    interval: 1m
    input_series:
      - {series: 'kofn_store_database_size_bytes{namespace="ns", store="media", pod="operator"}', values: 100x60}
      - {series: 'kofn_store_database_used_bytes{namespace="ns", store="media", pod="operator"}', values: 70x30 85x30}
      - {series: 'kofn_store_condition{namespace="ns", store="media", type="IndexDurable", status="False"}', values: 1x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertname=~"KofnIndex.*", alertstate="firing"}', eval_time: 25m, exp_samples: []}
      - {expr: 'ALERTS{alertname=~"KofnIndex.*", alertstate="firing"}', eval_time: 50m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnIndexFilling", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1},
          {labels: 'ALERTS{alertname="KofnIndexNotDurable", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1}]}
  - name: a hold that nobody released
    interval: 1m
    input_series:
      - {series: 'kofn_mover_held{namespace="ns", store="media", pod="m"}', values: 1x70 0x10}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnIndexHeld", alertstate="firing"}', eval_time: 50m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnIndexHeld", alertstate="firing"}', eval_time: 65m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnIndexHeld", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnIndexHeld", alertstate="firing"}', eval_time: 75m, exp_samples: []}
  - name: a disk that fails
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_disk_failed{namespace="ns", store="media", pod="chunk-0"}', values: 0x9 1x9 0x9}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnDiskFailed", alertstate="firing"}', eval_time: 9m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnDiskFailed", alertstate="firing"}', eval_time: 10m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnDiskFailed", alertstate="firing", severity="warning", namespace="ns", store="media", pod="chunk-0"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnDiskFailed", alertstate="firing"}', eval_time: 21m, exp_samples: []}
  - name: a disk that runs out of inodes
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_inodes{namespace="ns", store="media", pod="chunk-0"}', values: 1000x90}
      - {series: 'kofn_chunk_free_inodes{namespace="ns", store="media", pod="chunk-0"}', values: 50x30 500x30}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 10m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 20m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing", severity="warning", namespace="ns", store="media", pod="chunk-0"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnDiskFilling", alertstate="firing"}', eval_time: 35m, exp_samples: []}
  - name: a mover that is gone, and then one that cannot lead
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_stored_chunks{namespace="ns", store="media", pod="chunk-0"}', values: 0x90}
      - {series: 'kofn_mover_leading{namespace="ns", store="media", pod="m"}', values: 1x9 stale _x8 0x19 1x20}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnMoverDown", alertstate="firing"}', eval_time: 13m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnMoverDown", alertstate="firing"}', eval_time: 30m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnMoverDown", alertstate="firing", severity="critical", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnMoverDown", alertstate="firing"}', eval_time: 45m, exp_samples: []}
  - name: an operator that is gone
    interval: 1m
    input_series:
      - {series: 'kofn_chunk_stored_chunks{namespace="ns", store="media", pod="chunk-0"}', values: 0x90}
      - {series: 'kofn_store_condition{namespace="ns", store="media", type="Ready", status="True"}', values: 1x9 stale _x29 1x20}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnOperatorDown", alertstate="firing"}', eval_time: 13m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnOperatorDown", alertstate="firing"}', eval_time: 30m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnOperatorDown", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnOperatorDown", alertstate="firing"}', eval_time: 45m, exp_samples: []}
  - name: redundancy that nobody can tell
    interval: 1m
    input_series:
      - {series: 'kofn_store_condition{namespace="ns", store="media", type="Redundant", status="Unknown"}', values: 1x40 stale}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="KofnRedundancyUnknown", alertstate="firing"}', eval_time: 25m, exp_samples: []}
      - {expr: 'ALERTS{alertname="KofnRedundancyUnknown", alertstate="firing"}', eval_time: 35m, exp_samples: [
          {labels: 'ALERTS{alertname="KofnRedundancyUnknown", alertstate="firing", severity="warning", namespace="ns", store="media"}', value: 1}]}
      - {expr: 'ALERTS{alertname="KofnRedundancyUnknown", alertstate="firing"}', eval_time: 45m, exp_samples: []}
