# Every key of release 0.2.0's configuration, and every algorithm's name.
algorithm: guided
headroom: 10%
reservable: 90%
pace: real
repeat_searches: true
linger: 1s
sender_timeout: 30s
audit_period: 30s
refine: true
allowed_switches: [1, 0x1a]
links:
  - { between: [s1, s2], capacity: 20Mbps, delay: 5ms, cost: 2 }
  - { at: "s1:3", capacity: 1Gbps, hosts: true, vlan: 10 }
  - { at: [s1-eth4, s1-eth5], bond: true, vlans: [0, 100-199] }
routers:
  - { at: s1-eth6 }
service_groups: { groups: [239.255.255.250, "ff05::c"], rate: 256kbps }
channels:
  - name: News
    group: 232.1.1.1
    source: 10.0.0.1
    rate: 6Mbps
    max_delay: 30ms
    priority: 5
    algorithm: cfqmrp
    viewers: [10.0.0.0/24]
    burst: 2s
    packet_size: 188
    vlan: 100
    viewer_vlans: [10, 20]
    protect: true
  - { group: "ff15::1", rate: 6Mbps, viewer_vlans: all }
  - { group: "ff15::2", rate: 6Mbps, viewer_vlans: all, diverse_from: "ff15::1" }
  - { group: 239.1.1.1, algorithm: main-tree }
  - { group: 239.1.1.2, algorithm: pim-sm }
  - { group: 239.1.1.3, algorithm: qmrp }
  - { group: 239.1.1.4, algorithm: qosmic }
  - { group: 239.1.1.5, algorithm: spr }
  - { group: 239.1.1.6, algorithm: yam }
playlists:
  - file: lineup.m3u
    encoding: windows-1250
    source: 10.0.0.1
    rate: 8Mbps
    max_delay: none
    priority: 1
    algorithm: spr
    viewers: [10.0.1.0/24]
    burst: default
    packet_size: auto
    vlan: any
    viewer_vlans: none
    protect: false
    diverse_from: 239.1.1.6
reservations:
  - id: studio
    source: 10.0.0.1
    destination: 10.0.0.2
    rate: 24Mbps
    max_delay: 50ms
    protocol: udp
    port: 5000
    algorithm: dmpra
    vlan: 10
    protect: true
  - { source: 10.0.0.1, destination: 10.0.0.3, rate: 1Mbps, protocol: tcp, algorithm: dra }
  - { source: 10.0.0.1, destination: 10.0.0.4, rate: 1Mbps, algorithm: parallel-probing }
igmp:
  querier: 10.0.0.254
  robustness: 2
  query_interval: 125s
  response_time: 10s
  last_member_interval: 1s
  immediate_leave: true
limits:
  groups_per_port: 4096
  sources_per_group: 64
  reports_per_second: 2000
  senders_per_port: 4096
  hosts_per_port: 256
  vlans_per_port: 64
  connections: 4096
cfqmrp:
  directed_search: true
  pre_merging: true
  repeated_requests: true
  rerouting: true
  directed_from: 40ms
  directed_margin: 20ms
  merge_gap: 0.2
  repeat_threshold: 0.4
  repeat_gain: 0.2
  reroute_gain: 0.2
  ttl: 255
  lifetime: 5s
dmpra: { route: cost, detours: 1, backtracks: 1000, lifetime: 30s, queries: true, as_published: false }
dra: { lifetime: 30s }
guided: { glances: 2, load_penalty: 2.5 }
main-tree: { as_published: true }
parallel-probing: { segment: 3, neighbours: 2, lifetime: 30s }
pim-sm:
  route: hops
  source_tree: true
  source_tree_after: 100ms
  bsr_candidates: [s1]
  rp_candidates: [s2, { router: s3, groups: 239.1.0.0/16, priority: 10 }]
  register_in_data_plane: true
  held_join_prune: true
  bsr_chooses_rp: true
  addresses: ipv6
qmrp: { route: delay, branching_level: 2, branching_degree: 10 }
qosmic: { route: hops, radius: 2, hop_wait: 50ms }
spr: { route: hops }
yam: { route: hops, hop_wait: 50ms }
