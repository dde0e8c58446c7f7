# promtool test rules alerts_test.yml
#
# Each cause begins in the tenth minute. Before that, the series hold at most a blip.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="espalier", instance="a"}', values: 1x9 0x20 }
    alert_rule_test:
      - { alertname: EspalierDown, eval_time: 8m }
      - alertname: EspalierDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, job: espalier, instance: a }
            exp_annotations: { summary: "The controller at a does not answer." }

  - interval: 1m
    input_series:
      - { series: 'espalier_ready{job="espalier", instance="a"}', values: 1x9 0x20 }
      - { series: 'espalier_ready{job="espalier", instance="b"}', values: 0x30 }
    alert_rule_test:
      - { alertname: EspalierNoLeader, eval_time: 8m }
      - alertname: EspalierNoLeader
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, job: espalier }
            exp_annotations: { summary: "No controller leads and is ready, so new joins are not served." }

  - interval: 1m
    input_series:
      - { series: 'espalier_switch_up{switch="s1"}', values: 1x9 0x20 }
      - { series: 'espalier_switch_up{switch="s2"}', values: 0x30 }
      - { series: 'espalier_switch_drained{switch="s2"}', values: 1x30 }
    alert_rule_test:
      - { alertname: EspalierSwitchDown, eval_time: 8m }
      - alertname: EspalierSwitchDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, switch: s1 }
            exp_annotations: { summary: "Switch s1 is not connected." }

  - interval: 1m
    input_series:
      - { series: 'espalier_link_up{from="s1", to="s2"}', values: 1 0 1x7 0x20 }
      - { series: 'espalier_link_up{from="s1", to="s3"}', values: 0x30 }
      - { series: 'espalier_link_drained{from="s1", to="s3"}', values: 1x30 }
    alert_rule_test:
      - { alertname: EspalierLinkDown, eval_time: 8m }
      - alertname: EspalierLinkDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, from: s1, to: s2 }
            exp_annotations: { summary: "The link from s1 to s2 is down." }

  - interval: 1m
    input_series:
      - { series: 'espalier_link_reserved_bytes_per_second{from="s1", to="s2"}', values: 89x9 95x20 }
      - { series: 'espalier_link_reservable_bytes_per_second{from="s1", to="s2"}', values: 100x30 }
    alert_rule_test:
      - { alertname: EspalierLinkNearlyFull, eval_time: 8m }
      - alertname: EspalierLinkNearlyFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, from: s1, to: s2 }
            exp_annotations: { summary: "The link from s1 to s2 has under a tenth left to reserve." }

  - interval: 1m
    input_series:
      - series: 'espalier_port_reserved_bytes_per_second{switch="s1", port="3", name="Head end", direction="in"}'
        values: 89x9 95x20
      - series: 'espalier_port_reservable_bytes_per_second{switch="s1", port="3", name="Head end", direction="in"}'
        values: 100x30
    alert_rule_test:
      - { alertname: EspalierPortNearlyFull, eval_time: 8m }
      - alertname: EspalierPortNearlyFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, switch: s1, port: 3, name: Head end, direction: in }
            exp_annotations: { summary: "Port s1:3 (Head end) has under a tenth left to reserve, inward." }

  - interval: 1m
    input_series:
      - { series: 'espalier_link_loss_ratio{from="s1", to="s2", port="2", where="wire"}', values: 0x9 0.01x20 }
      - { series: 'espalier_link_hurt_viewers{from="s1", to="s2", port="2", channel="News"}', values: _x10 3x20 }
    alert_rule_test:
      - { alertname: EspalierLinkLossy, eval_time: 8m }
      - { alertname: EspalierViewersLosingPackets, eval_time: 8m }
      - alertname: EspalierLinkLossy
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, from: s1, to: s2, port: 2, where: wire }
            exp_annotations: { summary: "The link from s1:2 to s2 loses 1% of its packets (wire)." }
      - alertname: EspalierViewersLosingPackets
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical, from: s1, to: s2, port: 2, channel: News }
            exp_annotations:
              summary: "Viewers of News (3) lose packets on the link from s1:2 to s2; espalier viewers names them."

  - interval: 1m
    input_series:
      - { series: 'espalier_link_avoided{from="s1", to="s2", port="2"}', values: 0x9 1x20 }
    alert_rule_test:
      - { alertname: EspalierLinkAvoided, eval_time: 8m }
      - alertname: EspalierLinkAvoided
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, from: s1, to: s2, port: 2 }
            exp_annotations: { summary: "The link from s1:2 to s2 is avoided for its loss." }

  # News is watched until its sender is forgotten, Match is expected, and nobody misses Film.
  - interval: 1m
    input_series:
      - { series: 'espalier_channel_on_air{channel="News"}', values: 1x9 0x20 }
      - { series: 'espalier_channel_off_air_viewers{channel="News"}', values: 0x9 2 0x20 }
      - { series: 'espalier_channel_waiting_viewers{channel="News"}', values: 0x10 2x20 }
      - { series: 'espalier_channel_expected{channel="News"}', values: 0x30 }
      - { series: 'espalier_channel_on_air{channel="Match"}', values: 1x9 0x20 }
      - { series: 'espalier_channel_waiting_viewers{channel="Match"}', values: 0x30 }
      - { series: 'espalier_channel_expected{channel="Match"}', values: 1x30 }
      - { series: 'espalier_channel_on_air{channel="Film"}', values: 0x30 }
      - { series: 'espalier_channel_waiting_viewers{channel="Film"}', values: 0x30 }
      - { series: 'espalier_channel_expected{channel="Film"}', values: 0x30 }
    alert_rule_test:
      - { alertname: EspalierChannelOffAir, eval_time: 8m }
      - alertname: EspalierChannelOffAir
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical, channel: News }
            exp_annotations: { summary: News is off air. }
          - exp_labels: { severity: critical, channel: Match }
            exp_annotations: { summary: Match is off air. }

  - interval: 1m
    input_series:
      - { series: 'espalier_channel_waiting_viewers{channel="News"}', values: 0 3 0x7 2x20 }
    alert_rule_test:
      - { alertname: EspalierViewersWaiting, eval_time: 8m }
      - alertname: EspalierViewersWaiting
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, channel: News }
            exp_annotations: { summary: "Viewers of News have no picture; espalier why gives the cause." }

  - interval: 1m
    input_series:
      - { series: 'espalier_meter_dropped_bytes_total{channel="News"}', values: 0 500x8 1000+500x20 }
    alert_rule_test:
      - { alertname: EspalierSenderOverRate, eval_time: 8m }
      - alertname: EspalierSenderOverRate
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, channel: News }
            exp_annotations: { summary: "News is sent above its rate, and loses packets." }

  - interval: 1m
    input_series:
      - { series: 'espalier_reservation_bytes_total{reservation="udp"}', values: 0+1000x30 }
      - { series: 'espalier_reservation_dropped_bytes_total{reservation="udp"}', values: 0 500x8 1000+500x20 }
      - { series: 'espalier_reservation_bytes_total{reservation="tcp"}', values: 0+1000x30 }
      - { series: 'espalier_reservation_dropped_bytes_total{reservation="tcp"}', values: 0+100x30 }
      - { series: 'espalier_reservation_bytes_total{reservation="idle"}', values: 0x30 }
      - { series: 'espalier_reservation_dropped_bytes_total{reservation="idle"}', values: 0x30 }
    alert_rule_test:
      - { alertname: EspalierReservationOverRate, eval_time: 8m }
      - alertname: EspalierReservationOverRate
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, reservation: udp }
            exp_annotations: { summary: "Reservation udp is sent above its rate, and loses over a fifth." }

  # Only s1 has a lasting cause. s2 drops a trickle, s3 one burst, and s4 unicast, which has an alert of its own.
  - interval: 1m
    input_series:
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s1", class="flood"}', values: 0x9 0+600000x30 }
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s2", class="service"}', values: 0+6000x40 }
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s3", class="arp_dhcp"}', values: 0x23 9000000x16 }
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s4", class="unicast"}', values: 0+600000x40 }
    alert_rule_test:
      - { alertname: EspalierUnreservedDrops, eval_time: 18m }
      - alertname: EspalierUnreservedDrops
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, switch: s1, class: flood }
            exp_annotations: { summary: "Switch s1 keeps dropping flood traffic." }

  # s1 drops half as much as it sends, and s2 what TCP loses on a busy link. s3, which has no links, drops little.
  - interval: 1m
    input_series:
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s1", class="unicast"}', values: 0x9 0+30000000x30 }
      - { series: 'espalier_link_transmitted_bytes_total{from="s1", to="s2"}', values: 0+60000000x40 }
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s2", class="unicast"}', values: 0+30000000x40 }
      - { series: 'espalier_link_transmitted_bytes_total{from="s2", to="s1"}', values: 0+600000000x40 }
      - { series: 'espalier_unreserved_dropped_bytes_total{switch="s3", class="unicast"}', values: 0+600000x40 }
    alert_rule_test:
      - { alertname: EspalierUnicastSqueezed, eval_time: 20m }
      - alertname: EspalierUnicastSqueezed
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, switch: s1, class: unicast }
            exp_annotations:
              summary: "Switch s1 keeps dropping much of its unicast, or of a channel without a rate."

  # One damaged packet passes, and so does a trickle of another cause. One a minute fires, and so does a torrent.
  - interval: 1m
    input_series:
      - { series: 'espalier_discarded_packets_total{cause="checksum"}', values: 0x9 1+1x30 }
      - { series: 'espalier_discarded_packets_total{cause="malformed"}', values: 0x27 1x12 }
      - { series: 'espalier_discarded_packets_total{cause="trickle"}', values: 0+60x40 }
      - { series: 'espalier_discarded_packets_total{cause="torrent"}', values: 0x9 6000+6000x30 }
    alert_rule_test:
      - { alertname: EspalierPacketsDiscarded, eval_time: 20m }
      - alertname: EspalierPacketsDiscarded
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, cause: checksum }
            exp_annotations:
              summary: "Packets keep being discarded (checksum); espalier why names a host's last one."
          - exp_labels: { severity: warning, cause: torrent }
            exp_annotations:
              summary: "Packets keep being discarded (torrent); espalier why names a host's last one."

  - interval: 1m
    input_series:
      - { series: 'espalier_reservations{state="degraded"}', values: 0x9 1x20 }
      - { series: 'espalier_reservations{state="placed"}', values: 2x30 }
    alert_rule_test:
      - { alertname: EspalierReservationNotWhole, eval_time: 8m }
      - alertname: EspalierReservationNotWhole
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, state: degraded }
            exp_annotations: { summary: "A unicast reservation is degraded." }

  - interval: 1m
    input_series:
      - { series: 'espalier_join_duration_seconds_bucket{le="0.25"}', values: 0+100x9 900x20 }
      - { series: 'espalier_join_duration_seconds_bucket{le="0.5"}', values: 0+100x30 }
      - { series: 'espalier_join_duration_seconds_bucket{le="+Inf"}', values: 0+100x30 }
    alert_rule_test:
      - { alertname: EspalierJoinsSlow, eval_time: 8m }
      - alertname: EspalierJoinsSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "More than one join in a hundred takes over 250 ms." }

  - interval: 1m
    input_series:
      - { series: 'espalier_reports_shed_total', values: 0x9 10+10x20 }
    alert_rule_test:
      - { alertname: EspalierOverloaded, eval_time: 8m }
      - alertname: EspalierOverloaded
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The controller cannot keep up, and sheds packets from hosts." }

  - interval: 1m
    input_series:
      - { series: 'espalier_openflow_errors_total', values: 0x9 10+10x20 }
    alert_rule_test:
      - { alertname: EspalierSwitchErrors, eval_time: 8m }
      - alertname: EspalierSwitchErrors
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A switch refuses entries; the log names it." }

  - interval: 1m
    input_series:
      - { series: 'espalier_configuration_valid', values: 1x9 0x20 }
    alert_rule_test:
      - { alertname: EspalierConfigurationRejected, eval_time: 8m }
      - alertname: EspalierConfigurationRejected
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "An edit of the configuration is not in force, so mend it before a restart." }

  - interval: 1m
    input_series:
      - { series: 'espalier_engine_failures_total', values: 0x9 1x20 }
    alert_rule_test:
      - { alertname: EspalierEngineFailed, eval_time: 8m }
      - alertname: EspalierEngineFailed
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "The engine failed and was replaced; the log has the cause." }

  # A stream is unprotected for a moment after each failure, which must not fire.
  - interval: 1m
    input_series:
      - { series: 'espalier_channel_unprotected_viewers{channel="News"}', values: 0x5 3 0x3 2x20 }
      - { series: 'espalier_reservation_unprotected{reservation="studio"}', values: 0x5 1 0x3 1x20 }
    alert_rule_test:
      - { alertname: EspalierViewersUnprotected, eval_time: 8m }
      - { alertname: EspalierReservationUnprotected, eval_time: 8m }
      - alertname: EspalierViewersUnprotected
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, channel: News }
            exp_annotations: { summary: "One failure could cut off viewers of News; espalier why names the link." }
      - alertname: EspalierReservationUnprotected
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, reservation: studio }
            exp_annotations: { summary: "A link of reservation studio has no detour." }
