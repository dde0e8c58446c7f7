"""A tree that saves table entries: each member gets the branch with the fewest new switches and new branch nodes."""

import networkx as nx


def route(graph, tree, source, member, rate, max_delay, *, branch_cost=1.5):
    def entries(a, b, link):
        if link["free"] < rate or b in tree:
            return None
        makes_a_branch_node = a in tree and tree.out_degree(a) == 1
        return 1 + branch_cost * makes_a_branch_node

    return nx.multi_source_dijkstra(graph, set(tree), member, weight=entries)[1]
