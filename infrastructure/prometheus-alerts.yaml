# Example alert rules for the panel's /metrics. They expect a scrape job named `proxybus`. See docs/panel.md.
groups:
  - name: proxybus
    rules:
      - alert: ProxybusPanelDown
        expr: up{job="proxybus"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The panel does not answer, so no other proxybus alert can fire.

      - alert: ProxybusServiceDown
        expr: proxybus_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.service }} is down, or its disk is full. Run `proxybus status` and `proxybus doctor`.'

      - alert: ProxybusStageWaiting
        expr: proxybus_stage_waiting{reason!="paused"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.tube }} does no work ({{ $labels.reason }}). `proxybus status` gives the cause.'

      - alert: ProxybusJudgeDown
        expr: proxybus_judge_up == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: 'No worker can use the judge {{ $labels.judge }}.'

      - alert: ProxybusTubePaused
        expr: proxybus_tube_paused == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.tube }} has been paused for an hour.'

      # The tube has no figures until its first job, and increase() cannot see that first rise. The second line does.
      - alert: ProxybusJobsFailing
        expr: >
          increase(proxybus_tube_puts_total{tube="errors"}[15m]) > 10
          or (proxybus_tube_puts_total{tube="errors"} > 10 unless proxybus_tube_puts_total offset 15m)
        labels: { severity: warning }
        annotations:
          summary: Jobs fail on our side. Fix the cause, then run `proxybus retry`.

      - alert: ProxybusJobsBuried
        expr: proxybus_tube_jobs{state="buried"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.tube }} has buried jobs. The tube errors says why.'

      # Set the threshold to what your programs need.
      - alert: ProxybusPoolSmall
        expr: proxybus_proxies{status="ok"} < 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Only {{ $value }} proxies work.'
