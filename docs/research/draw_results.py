"""Draws the tables and plots of a page again from the simulator's reports. `make results` runs it.

A table follows a comment that says what it shows:

    <!-- table SCENARIO[,SCENARIO] measures=KEY,... [at=POINT,...] [series=NAME,...] [paired] -->

It has a row for each series, and a column for each measure and point. `paired` takes the differences from the
scenario's `paired_with`, with their intervals. `corner=`, `heads=` and `names=` replace the headings of the corner, the
columns and the rows, and `digits=` sets the decimals. A plot is an image named images/results/SCENARIO.MEASURE.svg.
"""

import argparse
import json
import re
import shlex
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

TABLE = re.compile(
    r"^<!-- table (?P<request>(?:(?!-->).)*?)\s*-->\n(?:\n(?:\|[^\n]*\n)+)?", re.MULTILINE | re.DOTALL)
PLOT = re.compile(r"\]\(images/results/([\w-]+)\.(\w+)\.svg\)")
OPTIONS = {"measures", "at", "series", "paired", "corner", "heads", "names", "digits"}


class PageError(Exception):
    """The page asks for something that the reports do not hold."""


@dataclass
class Figures:
    """Means and the half-widths of their intervals, by series, measure and point."""

    cells: dict[tuple[str, str, str], tuple[float, float | None]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    unit: str = ""

    def add_scenario(self, report: dict[str, Any], paired: bool) -> None:
        self.titles |= {each["key"]: f"{each['title']}, {each['unit']}" for each in report["measures"]}
        self.unit = report["sweep"]["unit"] if report["sweep"] else ""
        for row in report["differences" if paired else "results"]:
            margin = row["high"] - row["mean"] if paired and row["high"] is not None else None
            point = "" if row["point"] is None else str(row["point"])
            self.cells[row["series"], row["measure"], point] = (row["mean"], margin)

    def add_model(self, model: dict[str, Any]) -> None:
        """Takes the output of `espalier model`, under the keys that a session has."""
        for series, types in model.items():
            total = sum(load["mean_tokens"] for load in types.values())
            for name, load in types.items():
                self.cells[series, f"{name}_load_share", ""] = (100 * load["mean_tokens"] / total, None)
                self.cells[series, f"{name}_bytes", ""] = (load["bytes"], None)

    def choose(self, axis: int, wanted: str | None) -> list[str]:
        """The series (0), measures (1) or points (2) that a table names, or else all of them."""
        known = list(dict.fromkeys(key[axis] for key in self.cells))
        chosen = wanted.split(",") if wanted else known
        if unknown := [name for name in chosen if name not in known]:
            raise PageError(f"'{unknown[0]}' is not one of {', '.join(known)}")
        return chosen

    def heading(self, point: str) -> str:
        if self.unit == "ms" and float(point) >= 1000:
            return f"{float(point) / 1000:g} s"
        return f"{point}%" if self.unit == "%" else f"{point} {self.unit}".strip()


def in_words(cell: tuple[float, float | None] | None, digits: int) -> str:
    if cell is None:
        return ""
    mean, margin = cell
    digits = 0 if abs(mean) > 100 else digits
    if margin is None:
        return f"{mean:,.{digits}f}"
    sign = "" if round(mean, digits) == 0 else "+" if mean > 0 else "−"
    return f"{sign}{abs(mean):,.{digits}f} ± {margin:,.{digits}f}"


def headings(given: str | None, usual: list[str]) -> list[str]:
    names = given.split(",") if given else usual
    if len(names) != len(usual):
        raise PageError(f"'{given}' must give {len(usual)} headings")
    return names


def draw_table(request: str, reports: Path) -> str:
    scenarios, *words = shlex.split(request)
    options = {key: value for key, _, value in (word.partition("=") for word in words)}
    if unknown := sorted(options.keys() - OPTIONS):
        raise PageError(f"'{unknown[0]}' is not one of {', '.join(sorted(OPTIONS))}")

    figures = Figures()
    for scenario in scenarios.split(","):
        report = json.loads((reports / scenario / "results.json").read_text(encoding="utf-8"))
        if "results" in report:
            figures.add_scenario(report, "paired" in options)
        else:
            figures.add_model(report)

    series, measures, points = (figures.choose(axis, options.get(key))
                                for axis, key in enumerate(["series", "measures", "at"]))
    columns = [(measure, point) for measure in measures for point in points]
    titles = [figures.titles.get(measure, measure) for measure, _ in columns]
    by_point = len(points) > 1
    heads = [figures.heading(point) for _, point in columns] if by_point else titles
    rows = [[options.get("corner", titles[0] if by_point else ""), *headings(options.get("heads"), heads)],
            ["---", *["---:"] * len(columns)]]
    for name, label in zip(series, headings(options.get("names"), series)):
        cells = [in_words(figures.cells.get((name, *column)), int(options.get("digits", 1))) for column in columns]
        if any(cells):
            rows.append([label, *cells])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def draw_page(page: Path, reports: Path) -> None:
    text = page.read_text(encoding="utf-8")

    def redrawn(table: re.Match[str]) -> str:
        try:
            return f"<!-- table {table['request']} -->\n\n{draw_table(table['request'], reports)}"
        except (PageError, ValueError) as error:
            line = text.count("\n", 0, table.start()) + 1
            raise PageError(f"{page}:{line}: {error}") from error

    # Everything is read before anything is written, so a mistake leaves the page as it was.
    drawn = TABLE.sub(redrawn, text)
    plots = {f"{scenario}.{measure}.svg": (reports / scenario / f"{measure}.svg").read_bytes()
             for scenario, measure in PLOT.findall(text)}

    folder = page.parent / "images" / "results"
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob("*.svg"):
        old.unlink()
    for name, plot in plots.items():
        (folder / name).write_bytes(plot)
    page.write_text(drawn, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("page", type=Path)
    parser.add_argument("reports", type=Path, help="the folder that holds a report's folder for each scenario")
    arguments = parser.parse_args()
    try:
        draw_page(arguments.page, arguments.reports)
    except (PageError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
