"""Exponential prices: a link costs mu to the power of its load, and a join is refused if it is not worth its path."""

import networkx as nx


class Algorithm:
    def __init__(self, mu=16.0, worth=8.0):
        self.mu, self.worth = mu, worth

    def route(self, net, request):
        def price(a, b, link):
            if link["free"] < request.rate or b in request.tree:
                return None
            return self.mu ** (1 - link["free"] / link["capacity"])

        total, path = nx.multi_source_dijkstra(net.graph, set(request.tree), request.member, weight=price)
        return path if total <= self.worth * (1 + request.priority) else None
