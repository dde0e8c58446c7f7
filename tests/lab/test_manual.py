"""Every command and configuration in the README and the tutorial works as it is written."""

import csv
import os
import re

import pytest

from commands import output_of
from espalier_lab.program import ROOT

BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(language, text):
    """Each command, with the lines typed at Mininet's prompt after it, and the output that the page shows."""
    if language == "sh":
        text = re.sub(r"^(?=[^\s#])", "$ ", re.sub(r"^#.*\n", "", text, flags=re.MULTILINE), flags=re.MULTILINE)
    for step in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, *rest = step.splitlines()
        typed = [line.removeprefix("mininet> ") for line in rest if line.startswith("mininet> ")]
        yield command, typed, [line for line in rest if not line.startswith("mininet> ")]


def run_step(folder, command, typed, shown, variables):
    # The tests are root already, perhaps on a machine without sudo.
    command = command.removeprefix("sudo ")
    # This is `make test` running, and the other targets have tests of their own.
    command = re.sub(r"^make ", f"make --dry-run --directory {ROOT} ", command)
    said = output_of("bash", "-ec", command, cwd=folder, stdin="\n".join([*typed, ""]), merged=True, **variables)
    print(f"$ {command}\n{said}")
    assert [line for line in shown if line not in said] == []
    assert not re.search(r"\berror\b|unknown command|not found", said, re.IGNORECASE)


@pytest.mark.parametrize("page", ["README.md", "docs/experiments.md", "docs/research/trials.md"])
def test_every_block_of_a_page_runs_and_prints_what_the_page_shows(page, tmp_path, own_machine):
    run_page(page, tmp_path, own_machine)


def test_the_tutorial_leads_from_an_idea_to_a_figure_and_a_live_run(tmp_path, own_machine):
    zoo = ROOT / os.environ.get("ESPALIER_TEST_DATA", "../shared/data") / "zoo/graphml"
    if not zoo.is_dir():
        pytest.skip(f"{zoo} does not exist. Set ESPALIER_TEST_DATA to the folder of public test data.")
    for name in ("Abilene.graphml", "Nsfnet.graphml"):
        (tmp_path / name).symlink_to(zoo / name)

    run_page("docs/research/a-paper.md", tmp_path, own_machine)

    figure = (tmp_path / "thrift/success.pdf").read_bytes()
    assert figure.startswith(b"%PDF") and b"(thrift, Abilene)" in figure and b"(guided, Nsfnet)" in figure
    with open(tmp_path / "live/joins.csv") as file:
        # A few viewers leave within milliseconds, before their hosts have reported.
        stayed = [join for join in csv.DictReader(file) if join["live"] != "withdrawn"]
    assert len(stayed) > 50
    assert [join["live"] for join in stayed] == [join["simulated"] for join in stayed]


def run_page(page, tmp_path, own_machine):
    for folder in ("mininet", "dist", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    blocks = BLOCK.findall((ROOT / page).read_text())
    assert blocks

    plugins = []
    for language, file, text in blocks:
        plugins += ["--plugin", file] if "def route(" in text else []
        if file or language == "yaml":
            (tmp_path / (file or "espalier.yaml")).write_text(text)
        if language == "yaml":
            output_of(ROOT / "dist/espalier", "check", file or "espalier.yaml", *plugins, cwd=tmp_path)
        elif language in ("sh", "console"):
            for step in steps(language, text):
                run_step(tmp_path, *step, own_machine)
        else:
            assert file or language == "text", "Mark each block as sh, console, yaml, text, or with file=NAME."
