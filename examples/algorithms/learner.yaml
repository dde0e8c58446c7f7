# It needs --plugin learner.py. With --threads 1, each trial starts from the model that the last saved in learner.json.
title: A learner beside guided
trials: 20
topology: { nodes: 20, degree: 3, capacity: 20Mbps, cost: 1 }
workload: { channels: 40, rate: [2Mbps, 6Mbps], popularity: 0.5, joins: 300, gap: 300ms, stay: 20s }
algorithms: [guided, learner]
paired_with: guided
