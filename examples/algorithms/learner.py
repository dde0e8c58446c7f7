"""A bandit that learns how much to avoid loaded links. It is rewarded for admitted joins, less the links they take."""

import json
import os
import random
from pathlib import Path

import networkx as nx

AVERSIONS = [0, 1, 4, 16]


class Algorithm:
    def __init__(self, explore=0.1, model="learner.json"):
        self.explore, self.model = explore, Path(model)
        self.values = json.loads(self.model.read_text()) if self.model.exists() else [1.0] * len(AVERSIONS)

    def route(self, net, request):
        best = self.values.index(max(self.values))
        self.arm = random.randrange(len(AVERSIONS)) if random.random() < self.explore else best

        def weight(a, b, link):
            if link["free"] < request.rate or b in request.tree:
                return None
            return 1 + AVERSIONS[self.arm] * (1 - link["free"] / link["capacity"])

        self.branch = nx.multi_source_dijkstra(net.graph, set(request.tree), request.member, weight=weight)[1]
        return self.branch

    def on_result(self, request, outcome):
        reward = 1 - 0.05 * (len(self.branch) - 1) if outcome.admitted else 0
        self.values[self.arm] += 0.05 * (reward - self.values[self.arm])

    def close(self):
        draft = self.model.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(self.values))
        draft.replace(self.model)
