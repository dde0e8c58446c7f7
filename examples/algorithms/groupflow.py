"""Shortest-path trees whose weights grow with the measured load, replaced now and then, in the manner of GroupFlow."""

import networkx as nx


class Algorithm:
    def __init__(self, load_weight=10.0):
        self.load_weight = load_weight

    def route(self, net, request):
        return self.best_tree(net.graph, request.tree, [request.member])

    def reoptimise(self, net):
        moves = {}
        for stream, old in net.trees.items():
            if (new := self.best_tree(net.graph, old)) is not None:
                moves[stream] = new
                # The next stream is to see this one where it is going, or all would rush to the same links.
                for tree, change in ((old, -old.graph["rate"]), (new, old.graph["rate"])):
                    for edge in tree.edges:
                        net.graph.edges[edge]["used"] += change
                        net.graph.edges[edge]["free"] -= change
        return moves

    def best_tree(self, graph, tree, joining=()):
        def weight(a, b, link):
            own = tree.graph["rate"] if tree.has_edge(a, b) else 0
            if link["free"] + own < tree.graph["rate"]:
                return None
            return 1 + self.load_weight * max(link["used"] - own, 0) / link["capacity"]

        paths = nx.single_source_dijkstra_path(graph, tree.graph["source"], weight=weight)
        new = nx.DiGraph()
        for member in [*joining, *(node for node, is_member in tree.nodes(data="member") if is_member)]:
            if member not in paths:
                return None
            nx.add_path(new, paths[member])
        return new
