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
        expr: espalier_switch_up == 0 unless espalier_switch_drained == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Switch {{ $labels.switch }} is not connected."

      - alert: EspalierLinkDown
        expr: espalier_link_up == 0 unless espalier_link_drained == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The link from {{ $labels.from }} to {{ $labels.to }} is down."

      - alert: EspalierLinkNearlyFull
        expr: |
          espalier_link_reserved_bytes_per_second / espalier_link_reservable_bytes_per_second > 0.9
          unless espalier_link_drained == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The link from {{ $labels.from }} to {{ $labels.to }} has under a tenth left to reserve."

      - alert: EspalierPortNearlyFull
        expr: espalier_port_reserved_bytes_per_second / espalier_port_reservable_bytes_per_second > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            Port {{ $labels.switch }}:{{ $labels.port }}{{ with $labels.name }} ({{ . }}){{ end }} has under a tenth
            left to reserve, {{ $labels.direction }}ward.

      # The controller has watched the link for some seconds before it says so.
      - alert: EspalierLinkLossy
        expr: espalier_link_loss_ratio > 0 unless ignoring (where) espalier_link_drained == 1
        for: 10s
        labels: { severity: warning }
        annotations:
          summary: >-
            The link from {{ $labels.from }}:{{ $labels.port }} to {{ $labels.to }} loses
            {{ $value | humanizePercentage }} of its packets ({{ $labels.where }}).

      - alert: EspalierLinkAvoided
        expr: espalier_link_avoided == 1 unless espalier_link_drained == 1
        labels: { severity: warning }
        annotations:
          summary: "The link from {{ $labels.from }}:{{ $labels.port }} to {{ $labels.to }} is avoided for its loss."

      - alert: EspalierViewersLosingPackets
        expr: espalier_link_hurt_viewers > 0
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: >-
            Viewers of {{ $labels.channel }} ({{ $value }}) lose packets on the link from
            {{ $labels.from }}:{{ $labels.port }} to {{ $labels.to }}; espalier viewers names them.

      - alert: EspalierChannelOffAir
        expr: |
          espalier_channel_off_air_viewers > 0
          or (espalier_channel_on_air == 0 and espalier_channel_waiting_viewers + espalier_channel_expected > 0)
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.channel }} is off air."

      - alert: EspalierViewersWaiting
        expr: espalier_channel_waiting_viewers > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Viewers of {{ $labels.channel }} have no picture; espalier why gives the cause."

      - alert: EspalierViewersUnprotected
        expr: espalier_channel_unprotected_viewers > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "One failure could cut off viewers of {{ $labels.channel }}; espalier why names the link."

      - alert: EspalierReservationUnprotected
        expr: espalier_reservation_unprotected > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "A link of reservation {{ $labels.reservation }} has no detour."

      - alert: EspalierSenderOverRate
        expr: rate(espalier_meter_dropped_bytes_total[2m]) > 0
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.channel }} is sent above its rate, and loses packets."

      # TCP finds its rate by losing a few packets, so only a large share counts.
      - alert: EspalierReservationOverRate
        expr: rate(espalier_reservation_dropped_bytes_total[2m]) / rate(espalier_reservation_bytes_total[2m]) > 0.2
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Reservation {{ $labels.reservation }} is sent above its rate, and loses over a fifth."

      # Hosts that start together send a burst of broadcasts, which passes.
      - alert: EspalierUnreservedDrops
        expr: rate(espalier_unreserved_dropped_bytes_total{class!="unicast"}[2m]) > 1000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Switch {{ $labels.switch }} keeps dropping {{ $labels.class }} traffic."

      # As for reservations, TCP's losses do not count: they are small beside what the switch sends on its links.
      - alert: EspalierUnicastSqueezed
        expr: |
          rate(espalier_unreserved_dropped_bytes_total{class="unicast"}[2m]) > 125000
          unless on (job, instance, switch)
            rate(espalier_unreserved_dropped_bytes_total{class="unicast"}[2m]) < on (job, instance, switch)
            0.2 * sum by (job, instance, switch) (
              label_replace(rate(espalier_link_transmitted_bytes_total[2m]), "switch", "$1", "from", "(.*)"))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Switch {{ $labels.switch }} keeps dropping much of its unicast, or of a channel without a rate."

      # A broken host is heard only at each general query, hence the long window. Other causes occur in a sound
      # network too, and count only in numbers.
      - alert: EspalierPacketsDiscarded
        expr: |
          rate(espalier_discarded_packets_total{cause=~"malformed|checksum"}[5m]) > 0
          or rate(espalier_discarded_packets_total[5m]) > 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Packets keep being discarded ({{ $labels.cause }}); espalier why names a host's last one."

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
          summary: "An edit of the configuration is not in force, so mend it before a restart."

      - alert: EspalierEngineFailed
        expr: increase(espalier_engine_failures_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The engine failed and was replaced; the log has the cause."
