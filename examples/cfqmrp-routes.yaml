# The baselines follow the unicast route, and CFQMRP's paper does not say by which metric. This shows what it changes.
title: The baselines by the metric of their unicast routes
trials: 500
seed: 1
topology: { nodes: 100, degree: 3.5, delay: [1ms, 50ms], cost: [1, 50] }
workload: { joins: 40, gap: 2s, max_delay: 120ms }
algorithms:
  - cfqmrp
  - { algorithm: spr, name: spr by hops, route: hops }
  - { algorithm: spr, name: spr by cost, route: cost }
  - { algorithm: spr, name: spr by delay, route: delay }
  - { algorithm: qmrp, name: qmrp by hops, route: hops }
  - { algorithm: qmrp, name: qmrp by cost, route: cost }
  - { algorithm: yam, name: yam by cost, route: cost }
  - { algorithm: qosmic, name: qosmic by cost, route: cost }
