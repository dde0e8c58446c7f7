# It needs --plugin groupflow.py. guided sees only what is reserved, and groupflow also the background traffic.
title: Trees that avoid measured load
trials: 20
topology: { fat_tree: 4, capacity: 100Mbps }
workload: { channels: 12, rate: [4Mbps, 12Mbps], members: edge, joins: 100, gap: 1s, stay: 20s, background: demands.csv }
algorithms: [guided, groupflow]
oracle: false
sweep:
  groupflow.period: [2s, 10s, 60s]
