"""Runs a user's `route` function or `Algorithm` class for Espalier.

Each line of standard input is a request in JSON, and gets one line of JSON on standard output. The user's code sees
neither stream: it reads nothing, and prints to standard error. If it hangs or crashes, faulthandler writes its stack in
place of the reply, and the process ends.
"""

from __future__ import annotations

import base64
import faulthandler
import functools
import gc
import importlib.util
import inspect
import itertools
import json
import linecache
import os
import pdb
import random
import signal
import sys
import traceback
import types
from collections.abc import Iterable, Mapping, Set
from typing import Any, Dict, TextIO

import networkx

from espalier_views import Net, Outcome, Request

PARAMETERS = ("graph", "tree", "source", "member", "rate", "max_delay")
METHODS = {
    "route": ("net", "request"), "on_result": ("request", "outcome"), "on_leave": ("request",),
    "reoptimise": ("net",), "close": ()}
MODULE = "espalier_plugin"
LONGEST_TEXT = 200

Reply = Dict[str, Any]


class Mistake(Exception):
    """The file or its answer has the wrong form. The text follows the algorithm's name."""


class Session:
    """The user's file, run from its first line for one network."""

    def __init__(self, path: str, source: bytes, seed: int) -> None:
        if os.path.dirname(path) not in sys.path:
            sys.path.append(os.path.dirname(path))
        seed_all(seed, may_use_numpy=b"numpy" in source)

        code = compile(source, path, "exec", dont_inherit=True)
        # Tracebacks quote the text that runs, even if the file has been edited since.
        linecache.cache[path] = (len(source), None, importlib.util.decode_source(source).splitlines(True), path)
        self._module = sys.modules[MODULE] = types.ModuleType(MODULE)
        self._module.__file__ = path
        exec(code, vars(self._module))
        # Its imports run only the first time, and may have drawn numbers, or brought NumPy in.
        seed_all(seed + 1, may_use_numpy=False)

        self._function: Any = vars(self._module).get("route")
        self._class: Any = None if self._function else vars(self._module).get("Algorithm")
        self._defaults = defaults_of(self._class, self._function)
        self._options: dict[str, Any] = {}
        self._instance: Any = None

    @property
    def form(self) -> Reply:
        return {
            "options": {name: as_json(default) for name, default in self._defaults.items()},
            "methods": [name for name in METHODS if hasattr(self._class, name)]}

    def begin(self, options: dict[str, Any], times: dict[str, float]) -> None:
        given = {name: seconds for name, seconds in times.items() if name in self._defaults}
        given.update(options)
        self._options = {
            name: float(value) if isinstance(self._defaults.get(name), float) else value
            for name, value in given.items()}
        self._instance = self._class(**self._options) if self._class else None

    def answer(self, message: dict[str, Any]) -> Reply:
        # Pickle looks a class up by the name of its module.
        sys.modules[MODULE] = self._module
        name = message["method"]
        if name == "route":
            return self._route(Net(message), Request(message))
        method = getattr(self._instance, name, lambda *_: None)
        if name == "reoptimise":
            return {"moves": moves_of(method(Net(message)), Net(message))}
        method(*(view(message) for view in {"on_result": [Request, Outcome], "on_leave": [Request], "close": []}[name]))
        return {}

    def _route(self, net: Net, request: Request) -> Reply:
        switches, source = len(net.graph), request.source
        try:
            answer = self._instance.route(net, request) if self._class else self._function(
                net.graph, request.tree, source, request.member, request.rate, request.max_delay, **self._options)
        except networkx.NetworkXNoPath:
            return {}
        if answer is None:
            return {}
        if isinstance(answer, networkx.Graph):
            return {"tree": edges_of(answer, source)}
        if not isinstance(answer, Iterable) or isinstance(answer, (str, bytes, Mapping, Set)):
            raise Mistake(f"returned {short(repr(answer))}, which is neither a list of switches, a tree nor None")
        # A path with more switches than the network has a loop, and the rest of it may never end.
        return {"path": [short(str(node)) for node in itertools.islice(answer, switches + 1)]}


def defaults_of(algorithm: Any, function: Any) -> dict[str, Any]:
    """The options of the class, or else of the function. It checks that each can be called as it will be."""
    if inspect.isclass(algorithm):
        for name, parameters in METHODS.items():
            is_plain = inspect.isfunction(inspect.getattr_static(algorithm, name, None))
            if (name == "route" or hasattr(algorithm, name)) and not takes(
                    getattr(algorithm, name, None), len(parameters) + is_plain):
                raise Mistake(f"has no method Algorithm.{name}({', '.join(('self', *parameters))})")
        options = [
            each for each in inspect.signature(algorithm).parameters.values()
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    else:
        found = inspect.signature(function).parameters.values() if callable(function) else ()
        options = [each for each in found if each.kind == each.KEYWORD_ONLY]
    if lacking := [each.name for each in options if each.default is each.empty]:
        raise Mistake(f"gives its option {lacking[0]} no default")
    if not inspect.isclass(algorithm) and not takes(function, len(PARAMETERS)):
        raise Mistake(f"has no function route({', '.join(PARAMETERS)}), and no class Algorithm")
    return {each.name: each.default for each in options}


def takes(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
        return True
    except TypeError:
        return False


def as_json(default: object) -> object:
    try:
        return json.loads(json.dumps(default, allow_nan=False))
    except (TypeError, ValueError):
        return None


def edges_of(tree: Any, source: str) -> list[list[str]]:
    """Each link from parent to child. A graph without directions is followed outwards from the source."""
    if not tree.is_directed():
        depths = networkx.shortest_path_length(tree, source) if source in tree else {}
        edges = [sorted(ends, key=lambda node: int(depths.get(node, 0))) for ends in tree.edges()]
    else:
        edges = list(tree.edges())
    return [[short(str(node)) for node in ends] for ends in edges]


def moves_of(answer: object, net: Net) -> dict[str, list[list[str]]]:
    if answer is None:
        return {}
    if not isinstance(answer, Mapping) or not all(isinstance(tree, networkx.Graph) for tree in answer.values()):
        raise Mistake(f"returned {short(repr(answer))} from reoptimise, which is not a dictionary of trees")
    return {str(stream): edges_of(tree, net.sources.get(stream, "")) for stream, tree in answer.items()}


def seed_all(seed: int, may_use_numpy: bool) -> None:
    if "numpy" in sys.modules or (may_use_numpy and importlib.util.find_spec("numpy")):
        importlib.import_module("numpy.random").seed(seed)
    random.seed(seed)


def short(text: str) -> str:
    text = text.encode(errors="backslashreplace").decode()
    return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"


def failure_of(error: BaseException, path: str) -> Reply:
    """Leaves this file out of the traceback. `place` is the same whenever the same line fails in the same way."""
    if isinstance(error, Mistake):
        return {"failure": str(error), "place": "form"}
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if os.path.dirname(frame.filename) != os.path.dirname(__file__)]
    lines = [frame.lineno for frame in report.stack if frame.filename == path]
    lines += [error.lineno] if isinstance(error, SyntaxError) and error.filename == path else []
    where = f" at line {lines[-1]}" if lines else ""
    said = [line for line in report.format_exception_only() if not line.startswith(" ")][0]
    return {
        "failure": f"raised {short(said.strip())}{where}", "place": f"{type(error).__name__}{where}",
        "traceback": "".join(report.format()).encode(errors="backslashreplace").decode()}


def take_streams() -> tuple[TextIO, TextIO]:
    requests, replies = open(os.dup(0), encoding="utf-8"), open(os.dup(1), "w", encoding="utf-8")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def let_go() -> None:
        """A child that held the replies open would hide the end of this process."""
        os.dup2(nothing, replies.fileno())

    os.register_at_fork(after_in_child=let_go)
    return requests, replies


def debug(replies: TextIO) -> None:
    """Stands in for `breakpoint()`. The debugger talks to the terminal, and the call may take any time."""
    try:
        keyboard, screen = open("/dev/tty"), open("/dev/tty", "w", buffering=1)
    except OSError:
        raise Mistake("called breakpoint(), which needs a terminal") from None
    signal.setitimer(signal.ITIMER_REAL, 0)
    print("debugging", file=replies, flush=True)
    pdb.Pdb(stdin=keyboard, stdout=screen, nosigint=True).set_trace(sys._getframe(1))


def serve(message: dict[str, Any], sessions: dict[int, Session]) -> Reply:
    if "file" not in message:
        session = sessions.pop(message["session"]) if message["method"] == "close" else sessions[message["session"]]
        return session.answer(message)
    session = Session(message["file"], base64.b64decode(message["text"]), message["seed"])
    if message["method"] == "load":
        session.begin(message["options"], message["times"])
        sessions[message["session"]] = session
    return {"form": session.form}


def main() -> None:
    # Ctrl-C is for Espalier, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = take_streams()
    faulthandler.enable(replies, all_threads=False)
    # The alarm's default action ends the process, so it also ends a hang in C, and one that outlives Espalier.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    faulthandler.register(signal.SIGALRM, replies, all_threads=False, chain=True)
    sys.breakpointhook = functools.partial(debug, replies)
    # Each call leaves graphs for the collector, which need not visit all of NetworkX as well.
    gc.freeze()
    print("\nready", file=replies, flush=True)

    path = ""
    sessions: dict[int, Session] = {}
    for line in requests:
        message = json.loads(line)
        path = message.get("file", path)
        signal.setitimer(signal.ITIMER_REAL, message["timeout"])
        try:
            reply = serve(message, sessions)
        except BaseException as error:
            reply = failure_of(error, path)
        # A debugger that was stepping must not follow us into the next request.
        sys.settrace(None)
        sys.stderr.flush()
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(json.dumps(reply), file=replies, flush=True)
    # The user's threads must not keep the process alive.
    os._exit(0)


if __name__ == "__main__":
    main()
