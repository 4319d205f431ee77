# For `promtool test rules`. Each alert is shown to fire, and to stay quiet nearby.
rule_files: [alerts.yaml]

tests:
  - name: workers stop answering, then leave discovery
    interval: 1m
    input_series:
      - {series: 'up{job="taktline", instance="a"}', values: 1x4 0x10 stale}
      - {series: 'up{job="taktline", instance="b"}', values: 1x9 0x5 stale}
      - {series: 'up{job="other", instance="c"}', values: 1x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: TaktlineNoWorkers}
      - {eval_time: 11m, alertname: TaktlineNoWorkers}
      - &no-workers
        eval_time: 12m
        alertname: TaktlineNoWorkers
        exp_alerts:
          - exp_labels: {job: taktline, severity: critical}
            exp_annotations: {summary: No worker is running., runbook: "docs/operations.md#taktlinenoworkers"}
      - {<<: *no-workers, eval_time: 30m}

  - name: a long solve is no ageing backlog, and the workers' readings are not added
    interval: 1m
    input_series:
      - {series: 'taktline_oldest_request_age_seconds{job="taktline", instance="a"}', values: 0+60x30}
      - {series: 'taktline_oldest_waiting_age_seconds{job="taktline", instance="a"}', values: 200x14 600x15}
      - {series: 'taktline_oldest_waiting_age_seconds{job="taktline", instance="b"}', values: 200x14 600x15}
    alert_rule_test:
      - {eval_time: 19m, alertname: TaktlineBacklogAgeing}
      - eval_time: 20m
        alertname: TaktlineBacklogAgeing
        exp_alerts:
          - exp_labels: {job: taktline, severity: warning}
            exp_annotations:
              summary: A request has waited 10m 0s to start.
              runbook: docs/operations.md#taktlinebacklogageing

  - name: one failure fires, and clears; a restart does not
    interval: 1m
    input_series:
      - {series: 'taktline_results_total{job="taktline", instance="a", status="failed"}', values: 2x4 0x4 1x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: TaktlineRequestsFailed}
      - &failed
        eval_time: 10m
        alertname: TaktlineRequestsFailed
        exp_alerts:
          - exp_labels: {job: taktline, severity: critical}
            exp_annotations:
              summary: A request was answered as failed in the last 15 minutes.
              runbook: docs/operations.md#taktlinerequestsfailed
      - {eval_time: 26m, alertname: TaktlineRequestsFailed}

  - name: a new worker fails a request before its first scrape; old dead letters stay quiet
    interval: 1m
    input_series:
      - {series: 'taktline_dead_letters{job="taktline", instance="a"}', values: 3x8 stale}
      - {series: 'taktline_dead_letters{job="taktline", instance="b"}', values: _x10 4x30}
      - {series: 'taktline_results_total{job="taktline", instance="b", status="failed"}', values: _x10 1x30}
    alert_rule_test:
      - {eval_time: 8m, alertname: TaktlineRequestsFailed}
      - *failed
      - {eval_time: 26m, alertname: TaktlineRequestsFailed}

  - name: a broken hard rule fires, and clears; broken rules of lower priority do not
    interval: 1m
    input_series:
      - {series: 'taktline_results_total{job="taktline", status="rules_broken"}', values: 0x9 1x30}
      - {series: 'taktline_results_total{job="taktline", status="feasible"}', values: 0+5x40}
      - {series: 'taktline_rule_violations_total{job="taktline", priority="high"}', values: 0+50x40}
    alert_rule_test:
      - {eval_time: 9m, alertname: TaktlineRulesBroken}
      - eval_time: 10m
        alertname: TaktlineRulesBroken
        exp_alerts:
          - exp_labels: {job: taktline, severity: warning}
            exp_annotations:
              summary: A schedule of the last 15 minutes breaks a hard rule.
              runbook: docs/operations.md#taktlinerulesbroken
      - {eval_time: 26m, alertname: TaktlineRulesBroken}

  - name: a short outage of Celery's backend is no news, a long one is
    interval: 1m
    input_series:
      - {series: 'taktline_celery_untold_calls{job="taktline", instance="a"}', values: 0 4x3 0x4 2x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: TaktlineCeleryUntold}
      - eval_time: 16m
        alertname: TaktlineCeleryUntold
        exp_alerts:
          - exp_labels: {job: taktline, severity: warning}
            exp_annotations:
              summary: Celery's callers are not getting their results.
              runbook: docs/operations.md#taktlineceleryuntold

  - name: one lost worker is no pattern, a redelivery each minute is
    interval: 1m
    input_series:
      - {series: 'taktline_redeliveries_total{job="taktline", instance="a"}', values: 0x9 2x29 2+1x20}
    alert_rule_test:
      - {eval_time: 35m, alertname: TaktlineRedeliveries}
      - eval_time: 50m
        alertname: TaktlineRedeliveries
        exp_alerts:
          - exp_labels: {job: taktline, severity: warning}
            exp_annotations:
              summary: Workers or their processes keep dying with requests in hand.
              runbook: docs/operations.md#taktlineredeliveries

  - name: rejections must be many, and a large share
    interval: 1m
    input_series:
      - {series: 'taktline_results_total{job="taktline", namespace="surge", status="rejected"}', values: 0+4x30}
      - {series: 'taktline_results_total{job="taktline", namespace="surge", status="optimal"}', values: 0+4x30}
      - {series: 'taktline_results_total{job="taktline", namespace="busy", status="rejected"}', values: 0+4x30}
      - {series: 'taktline_results_total{job="taktline", namespace="busy", status="optimal"}', values: 0+40x30}
      - {series: 'taktline_results_total{job="taktline", namespace="quiet", status="rejected"}', values: 0x19 2x10}
    alert_rule_test:
      - eval_time: 30m
        alertname: TaktlineRejectionSurge
        exp_alerts:
          - exp_labels: {job: taktline, namespace: surge, severity: warning}
            exp_annotations:
              summary: 50% of the requests are rejected.
              runbook: docs/operations.md#taktlinerejectionsurge

  - name: a restart of Redis is no outage
    interval: 1m
    input_series:
      - {series: 'taktline_redis_up{job="taktline", instance="a"}', values: 1 0 1 1 0x5}
      - {series: 'taktline_redis_up{job="taktline", instance="b"}', values: 1 0 1 1 0x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: TaktlineRedisUnreachable}
      - {eval_time: 3m, alertname: TaktlineRedisUnreachable}
      - eval_time: 5m
        alertname: TaktlineRedisUnreachable
        exp_alerts:
          - exp_labels: {job: taktline, severity: critical}
            exp_annotations:
              summary: Redis is out of reach for 2 of the workers.
              runbook: docs/operations.md#taktlineredisunreachable

  - name: memory counts only against a limit
    interval: 1m
    input_series:
      - {series: 'taktline_redis_memory_used_bytes{job="taktline", namespace="capped"}', values: 70x9 90x10}
      - {series: 'taktline_redis_memory_limit_bytes{job="taktline", namespace="capped"}', values: 100x20}
      - {series: 'taktline_redis_memory_used_bytes{job="taktline", namespace="free"}', values: 90x20}
      - {series: 'taktline_redis_memory_limit_bytes{job="taktline", namespace="free"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 14m, alertname: TaktlineRedisMemoryHigh}
      - eval_time: 15m
        alertname: TaktlineRedisMemoryHigh
        exp_alerts:
          - exp_labels: {job: taktline, namespace: capped, severity: warning}
            exp_annotations:
              summary: Redis uses 90% of its memory limit.
              runbook: docs/operations.md#taktlineredismemoryhigh
