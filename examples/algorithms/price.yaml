# It needs --plugin price.py. Channels of a higher priority are worth a dearer path, and may displace the others.
title: Exponential prices, as the links fill
trials: 20
topology: { nodes: 20, degree: 3, capacity: 20Mbps, cost: 1 }
workload: { channels: 40, rate: [2Mbps, 6Mbps], priority: [0, 3], popularity: 0.5, joins: 150, stay: 20s }
algorithms: [guided, price]
oracle: false
sweep:
  price.mu: [2, 16]
  workload.gap: [200ms, 400ms, 800ms]
