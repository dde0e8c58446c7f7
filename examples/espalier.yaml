# A configuration for four switches in a ring. Every key is optional; docs/configuration.md lists them all.
algorithm: guided
headroom: 10%        # added to every rate, for packet headers
reservable: 90%      # of each link; the rest is always left for other traffic

links:
  - { between: [s1, s2], capacity: 20Mbps, delay: 5ms }
  - { between: [s2, s3], capacity: 20Mbps, delay: 5ms }
  - { between: [s3, s4], capacity: 20Mbps, delay: 10ms, cost: 2 }
  - { between: [s4, s1], capacity: 20Mbps, delay: 10ms, cost: 2 }

channels:
  - { name: News, group: 239.1.1.1, rate: 6Mbps, max_delay: 30ms, priority: 5 }
  - { name: Studio feed, group: 232.1.1.1, source: 10.0.0.1, rate: 8Mbps, viewers: [10.0.0.3] }
  - { group: 239.2.0.0/16, rate: 2Mbps }

playlists:
  - { file: lineup.m3u, rate: 4Mbps }
