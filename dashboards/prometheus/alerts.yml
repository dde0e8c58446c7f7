groups:
  - name: espalier
    rules:
      - alert: EspalierDown
        expr: up{job=~"espalier.*"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The controller at {{ $labels.instance }} does not answer."

      - alert: EspalierNoLeader
        expr: max by (job) (espalier_ready) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No controller leads and is ready, so new joins are not served."

      - alert: EspalierSwitchDown
        expr: espalier_switch_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Switch {{ $labels.switch }} is not connected."

      - alert: EspalierLinkDown
        expr: espalier_link_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The link from {{ $labels.from }} to {{ $labels.to }} is down."

      - alert: EspalierLinkNearlyFull
        expr: espalier_link_reserved_bytes_per_second / espalier_link_reservable_bytes_per_second > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The link from {{ $labels.from }} to {{ $labels.to }} has under a tenth left to reserve."

      - alert: EspalierViewersWaiting
        expr: espalier_channel_waiting_viewers > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Viewers of {{ $labels.channel }} have no picture; espalier why gives the cause."

      - alert: EspalierSenderOverRate
        expr: rate(espalier_meter_dropped_bytes_total[2m]) > 0
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.channel }} is sent above its rate, and loses packets."

      - alert: EspalierReservationNotWhole
        expr: espalier_reservations{state=~"degraded|waiting"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "A unicast reservation is {{ $labels.state }}."

      - alert: EspalierJoinsSlow
        expr: histogram_quantile(0.99, sum by (job, le) (rate(espalier_join_duration_seconds_bucket[5m]))) > 0.25
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "More than one join in a hundred takes over 250 ms."

      - alert: EspalierOverloaded
        expr: rate(espalier_reports_shed_total[2m]) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The controller cannot keep up, and sheds packets from hosts."

      - alert: EspalierSwitchErrors
        expr: rate(espalier_openflow_errors_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A switch refuses entries; the log names it."

      - alert: EspalierConfigurationRejected
        expr: espalier_configuration_valid == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "An edit of the configuration is not in force, and would stop a restart."

      - alert: EspalierEngineFailed
        expr: increase(espalier_engine_failures_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The engine failed and was replaced; the log has the cause."
