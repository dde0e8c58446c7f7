# The experiment of the paper on DMPRA: many small calls, with the arrival rate raised until the links reach each load.
kind: calls
title: Unicast calls as the links fill
trials: 5
seed: 1
topology: { nodes: 50, degree: 4, least_degree: 2, capacity: 155Mbps, delay: [0.05ms, 5ms], cost: 1 }
workload: { requests: 1000, rate: [64kbps, 2Mbps], holding: [800ms, 1s], max_delay: [100ms, 200ms] }
algorithms:
  - dmpra
  - parallel-probing
  - dra
  - { algorithm: dmpra, name: dmpra with a detour, detours: 1 }
sweep:
  workload.load: [10%, 30%, 50%, 60%, 70%, 80%, 85%]
