# The configuration under which the switch tables were recorded.
channels:
  - { group: 239.1.1.1, rate: 1Mbps }
  - { group: 239.1.1.2 }
  - { group: 239.1.1.3, algorithm: pim-sm }
  - { group: 239.1.1.4, rate: 500kbps, algorithm: main-tree }
  - { group: 232.1.1.1, source: 10.0.0.1, rate: 500kbps, algorithm: cfqmrp }
reservations:
  - { id: split, source: 10.0.0.1, destination: 10.0.0.3, rate: 20Mbps }
  - { id: narrow, source: 10.0.0.5, destination: 10.0.0.2, rate: 2Mbps, protocol: udp, port: 5004 }
