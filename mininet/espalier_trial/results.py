"""A trial's results: a table for the terminal, and CSV, JSON and HTML files."""

from __future__ import annotations

import csv
import json
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from espalier_lab.isolation import give_to_user
from espalier_lab.processes import run as run_command
from espalier_lab.program import program

from .runs import Run


def summary(run: Run, video: bool) -> dict[str, Any]:
    joins = [delay.value for measures in run.rounds for delay in measures.join_delays]
    refused = sum(measures.refused for measures in run.rounds)
    return {
        "contender": run.contender,
        "workload": run.workload,
        "rounds": len(run.rounds),
        "joins": len(joins) + refused,
        "refused": refused,
        "join_delay_ms": spread(joins),
        "leave_delay_ms": spread([delay.value for measures in run.rounds for delay in measures.leave_delays]),
        "never_stopped": sum(measures.never_stopped for measures in run.rounds),
        "loss_unit": _loss_unit(video),
        "viewers_lost": sum(measures.viewers_lost for measures in run.rounds),
        "bystanders_lost": sum(measures.bystanders_lost for measures in run.rounds),
        **(_of_pictures(run) if video else {}),
    }


def _of_pictures(run: Run) -> dict[str, Any]:
    return {
        "first_picture_ms": spread([each.value for measures in run.rounds for each in measures.picture_delays]),
        "no_picture": sum(measures.no_picture for measures in run.rounds),
        "frozen_ms": spread([each.value for measures in run.rounds for each in measures.frozen]),
        "bystanders_frozen_ms": spread([each.value for measures in run.rounds for each in measures.bystanders_frozen]),
    }


def table(runs: list[Run], video: bool) -> str:
    rows = [["Workload", "Contender", "Joins", "Refused", "Join", "99%", "Last", "Leave", "Lost", "Bystanders"]]
    rows[0] += ["Picture", "Frozen"] if video else []
    for run in runs:
        figures = summary(run, video)
        join, leave = figures["join_delay_ms"] or {}, figures["leave_delay_ms"] or {}
        delays = [join.get("median"), join.get("p99"), join.get("max"), leave.get("median")]
        rows.append([
            run.workload, run.contender, str(figures["joins"]), str(figures["refused"]),
            *("-" if delay is None else f"{delay:.1f}" for delay in delays),
            str(figures["viewers_lost"]), str(figures["bystanders_lost"])])
        if video:
            frozen = [figures[key]["max"] for key in ("frozen_ms", "bystanders_frozen_ms") if figures[key]]
            picture = figures["first_picture_ms"]
            rows[-1] += [f"{picture['median']:.1f}" if picture else "-", f"{max(frozen):.1f}" if frozen else "-"]
    legend = f"Times in ms; Join and Leave are medians. Lost and Bystanders count {_loss_unit(video)}."
    if video:
        legend += "\nPicture is the median time to the first picture, and Frozen the most that any host's stood still."
    return "\n".join([*columns(rows, left=2), "", legend])


def columns(rows: list[list[str]], left: int) -> list[str]:
    """Aligns that many columns to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    aligns = "<" * left + ">" * (len(widths) - left)
    return ["  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths)) for row in rows]


def write(runs: list[Run], video: bool, folder: Path) -> None:
    samples = (
        (run.contender, f"{run.workload.capitalize()}: {measure}", value, *details)
        for run in runs for measure, value, *details in _samples(run, video))
    write_report(samples, [summary(run, video) for run in runs], "IPTV trial", folder)


def write_report(rows: Iterable[Sequence[Any]], summaries: object, title: str, folder: Path) -> None:
    """Writes samples.csv, summary.json and report.html. A figure of a whole round has no host, channel or time."""
    samples, figures, report = folder / "samples.csv", folder / "summary.json", folder / "report.html"
    with samples.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["series", "measure", "value", "host", "channel", "time", "round"])
        writer.writerows([round(cell, 3) if isinstance(cell, float) else cell for cell in row] for row in rows)
    figures.write_text(json.dumps(summaries, indent=2) + "\n")
    give_to_user(samples, figures)
    run_command(program(), "report", samples, "--out", report, "--title", title)
    give_to_user(report)


def _samples(run: Run, video: bool) -> Iterator[tuple[Any, ...]]:
    for number, measures in enumerate(run.rounds, start=1):
        for name, samples in (
                ("join delay", measures.join_delays), ("first picture", measures.picture_delays),
                ("time frozen", measures.frozen), ("bystanders' time frozen", measures.bystanders_frozen),
                ("leave delay", measures.leave_delays)):
            yield from ((f"{name} (ms)", *sample, number) for sample in samples)
        yield "joins refused in a round", measures.refused, "", "", "", number
        yield f"bystanders' {_loss_unit(video)} in a round", measures.bystanders_lost, "", "", "", number


def _loss_unit(video: bool) -> str:
    return "continuity errors" if video else "lost packets"


def spread(values: list[float]) -> dict[str, float] | None:
    if not values:
        return None
    ordered = sorted(values)
    figures = {
        "min": ordered[0], "median": statistics.median(ordered),
        "p99": ordered[math.ceil(0.99 * len(ordered)) - 1], "max": ordered[-1]}
    return {name: round(value, 3) for name, value in figures.items()}
