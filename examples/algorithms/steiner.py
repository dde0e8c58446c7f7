"""A greedy Steiner tree: each member gets the cheapest branch from the tree that meets the bound."""

import networkx as nx


def delay_of(graph, path):
    return sum(graph[a][b]["delay"] for a, b in zip(path, path[1:]))


def route(graph, tree, source, member, rate, max_delay):
    graph.remove_edges_from([(a, b) for a, b, free in graph.edges(data="free") if free < rate or b in tree])
    costs, paths = nx.single_source_dijkstra(graph.reverse(copy=False), member, weight="cost")
    for start in sorted((switch for switch in tree if switch in costs), key=costs.get):
        path = paths[start][::-1]
        if max_delay is None or tree.nodes[start]["delay"] + delay_of(graph, path) <= max_delay:
            return path
    return None
