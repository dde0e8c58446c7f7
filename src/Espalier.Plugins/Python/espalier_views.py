"""What a user's algorithm is shown. Each call gets new objects, so the algorithm is free to change them."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import networkx

EDGE_FIGURES = ("delay", "cost", "capacity", "free", "used", "loss")


class Net:
    """The whole network at one moment."""

    def __init__(self, message: dict[str, Any]) -> None:
        self._message = message
        self.time = float(message["time"])

    @cached_property
    def graph(self) -> Any:
        names = self._message["names"]
        graph = networkx.DiGraph()
        graph.add_nodes_from(
            (names[node], dict({key: plain(text) for key, text in attributes.items()}, label=label, entries=entries))
            for node, label, entries, attributes in self._message["switches"])
        add_links(graph, names, self._message["links"])
        return graph

    @cached_property
    def trees(self) -> dict[str, Any]:
        return {tree["stream"]: tree_of(tree, self._message["names"]) for tree in self._message["trees"]}

    @cached_property
    def sources(self) -> dict[str, str]:
        return {tree["stream"]: self._message["names"][tree["source"]] for tree in self._message["trees"]}


class Request:
    """A switch's join of a stream."""

    def __init__(self, message: dict[str, Any]) -> None:
        self.tree = tree_of(message["tree"], message["names"])
        self.member: str = message["names"][message["member"]]
        self.stream: str = self.tree.graph["stream"]
        self.source: str = self.tree.graph["source"]
        self.rate: float = self.tree.graph["rate"]
        self.max_delay: float | None = self.tree.graph["max_delay"]
        self.priority: int = self.tree.graph["priority"]

    def __repr__(self) -> str:
        return f"Request({', '.join(f'{key}={value!r}' for key, value in vars(self).items() if key != 'tree')})"


class Outcome:
    """What became of an answer."""

    def __init__(self, message: dict[str, Any]) -> None:
        self.cause: str | None = message["cause"]
        self.admitted = self.cause is None
        self.path: list[str] | None = [message["names"][node] for node in message["path"]] if self.admitted else None

    def __repr__(self) -> str:
        return f"Outcome(admitted={self.admitted}, cause={self.cause!r}, path={self.path})"


def tree_of(given: dict[str, Any], names: list[str]) -> Any:
    tree = networkx.DiGraph(
        stream=given["stream"], source=names[given["source"]], rate=float(given["rate"]), priority=given["priority"],
        max_delay=None if given["max_delay"] is None else float(given["max_delay"]))
    tree.add_nodes_from(
        (names[node], {"delay": float(delay), "member": bool(is_member)})
        for node, delay, is_member in given["switches"])
    add_links(tree, names, given["links"])
    return tree


def add_links(graph: Any, names: list[str], links: list[list[Any]]) -> None:
    graph.add_edges_from(
        (names[one], names[other], dict(zip(EDGE_FIGURES, map(float, figures)))) for one, other, *figures in links)


def plain(text: str) -> object:
    """An attribute of a topology file, as a number if it is written as one. A code such as 007 stays text."""
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?(0|[1-9][0-9]*)\.[0-9]+([eE][-+]?[0-9]+)?", text) else text
