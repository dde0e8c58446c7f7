"""A scenario's joins, simulated and live, side by side: a table for the terminal, and CSV, JSON and HTML files."""

from __future__ import annotations

import csv
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Dict, List

from espalier_lab.isolation import give_to_user

from . import results
from .audience import Join, was_admitted

# By algorithm, the joins of each trial.
Played = Dict[str, List[List[Join]]]


def summaries(played: Played) -> list[dict[str, Any]]:
    return [_summary(name, [join for joins in trials for join in joins]) for name, trials in played.items()]


def table(played: Played) -> str:
    rows = [["Algorithm", "Joins", "Simulated", "Live", "Differ", "Set-up", "Join"]]
    for figures in summaries(played):
        medians = [figures[key]["median"] if figures[key] else None for key in ("setup_ms", "join_delay_ms")]
        rows.append([
            *(str(figures[key]) for key in ("algorithm", "joins", "admitted_simulated", "admitted_live", "differ")),
            *("-" if median is None else f"{median:.1f}" for median in medians)])
    legend = "Simulated and Live count admitted joins. Set-up, simulated, and Join, at the hosts, are medians in ms."
    return "\n".join([*results.columns(rows, left=1), "", legend])


def write(played: Played, title: str, folder: Path) -> None:
    """Writes joins.csv, beside what every trial writes."""
    with (folder / "joins.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["algorithm", "trial", *(field.name for field in dataclasses.fields(Join))])
        for name, trials in played.items():
            for number, joins in enumerate(trials, start=1):
                writer.writerows([name, number, *map(_cell, dataclasses.astuple(join))] for join in joins)
    give_to_user(folder / "joins.csv")
    results.write_report(_samples(played), summaries(played), title, folder)


def _summary(name: str, joins: list[Join]) -> dict[str, Any]:
    return {
        "algorithm": name,
        "joins": len(joins),
        "admitted_simulated": sum(was_admitted(join.simulated) for join in joins),
        "admitted_live": sum(was_admitted(join.live) for join in joins),
        "differ": sum(not join.agrees for join in joins),
        "setup_ms": results.spread(_setup_times(joins)),
        "join_delay_ms": results.spread(_join_delays(joins)),
    }


def _samples(played: Played) -> Iterator[tuple[Any, ...]]:
    for name, trials in played.items():
        for number, joins in enumerate(trials, start=1):
            figures, whole = _summary(name, joins), ("", "", "", number)
            for way, delays in (
                    ("simulated", [join.setup_ms for join in joins]), ("live", [join.join_delay_ms for join in joins])):
                series = f"{name}, {way}"
                yield series, "Joins admitted in a trial (%)", 100 * figures[f"admitted_{way}"] / len(joins), *whole
                yield from (
                    (series, "Set-up time, or join delay at the host (ms)", delay, join.switch, join.channel,
                     join.time_ms / 1000, number) for join, delay in zip(joins, delays) if delay is not None)
            yield name, "Joins with different verdicts in a trial", figures["differ"], *whole


def _setup_times(joins: list[Join]) -> list[float]:
    return [join.setup_ms for join in joins if join.setup_ms is not None]


def _join_delays(joins: list[Join]) -> list[float]:
    return [join.join_delay_ms for join in joins if join.join_delay_ms is not None]


def _cell(value: object) -> object:
    return round(value, 3) if isinstance(value, float) else value
