# It needs --plugin compact.py. Compare entries and branch_nodes, and what they cost in worst_delay.
title: A tree that saves table entries
trials: 30
topology: { nodes: 50, cost: 1 }
workload: { channels: 4, joins: 40 }
algorithms: [guided, compact]
oracle: false
sweep:
  compact.branch_cost: [0, 1.5, 4]
