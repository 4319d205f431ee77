# Written by print-rules.sh from deploy/prometheus/alerts.yaml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: taktline
spec:
  groups:
    - name: taktline
      rules:
        - alert: TaktlineNoWorkers
          expr: absent(up{job="taktline"}) or max by (job, namespace) (up{job="taktline"}) == 0
          for: 2m
          labels: {severity: critical}
          annotations:
            summary: No worker is running.
            runbook: docs/operations.md#taktlinenoworkers

        - alert: TaktlineBacklogAgeing
          expr: max by (job, namespace) (taktline_oldest_waiting_age_seconds) > 300
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: A request has waited {{ $value | humanizeDuration }} to start.
            runbook: docs/operations.md#taktlinebacklogageing

        - alert: TaktlineRequestsFailed
          expr: >-
            sum by (job, namespace) (increase(taktline_results_total{status="failed"}[15m])) > 0
            or max by (job, namespace) (taktline_dead_letters)
            > min by (job, namespace) (min_over_time(taktline_dead_letters[15m]))
          labels: {severity: critical}
          annotations:
            summary: A request was answered as failed in the last 15 minutes.
            runbook: docs/operations.md#taktlinerequestsfailed

        - alert: TaktlineRulesBroken
          expr: sum by (job, namespace) (increase(taktline_results_total{status="rules_broken"}[15m])) > 0
          labels: {severity: warning}
          annotations:
            summary: A schedule of the last 15 minutes breaks a hard rule.
            runbook: docs/operations.md#taktlinerulesbroken

        - alert: TaktlineCeleryUntold
          expr: max by (job, namespace) (taktline_celery_untold_calls) > 0
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Celery's callers are not getting their results.
            runbook: docs/operations.md#taktlineceleryuntold

        - alert: TaktlineRedeliveries
          expr: sum by (job, namespace) (increase(taktline_redeliveries_total[30m])) > 5
          labels: {severity: warning}
          annotations:
            summary: Workers or their processes keep dying with requests in hand.
            runbook: docs/operations.md#taktlineredeliveries

        - alert: TaktlineRejectionSurge
          expr: >-
            sum by (job, namespace) (increase(taktline_results_total{status="rejected"}[15m]))
            / sum by (job, namespace) (increase(taktline_results_total[15m])) > 0.25
            and sum by (job, namespace) (increase(taktline_results_total{status="rejected"}[15m])) > 5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "{{ $value | humanizePercentage }} of the requests are rejected."
            runbook: docs/operations.md#taktlinerejectionsurge

        - alert: TaktlineRedisUnreachable
          expr: count by (job, namespace) (taktline_redis_up == 0)
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: Redis is out of reach for {{ $value }} of the workers.
            runbook: docs/operations.md#taktlineredisunreachable

        - alert: TaktlineRedisMemoryHigh
          expr: >-
            max by (job, namespace) (taktline_redis_memory_used_bytes / (taktline_redis_memory_limit_bytes > 0)) > 0.8
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Redis uses {{ $value | humanizePercentage }} of its memory limit.
            runbook: docs/operations.md#taktlineredismemoryhigh
