# Small enough to play on Mininet as well. It needs --plugin fastest.py --plugin steiner.py.
title: Two Python algorithms beside guided
trials: 200
topology: { nodes: 10, degree: 3, delay: [1ms, 10ms], cost: [1, 50], capacity: [4Mbps, 10Mbps] }
workload: { channels: 8, rate: [2Mbps, 4Mbps], max_delay: 16ms, joins: 40, gap: 500ms, stay: 10s, warm_up: 0s }
algorithms: [guided, fastest, steiner]
