"""The commands in docs/experiments.md work as they are written."""

import re
import subprocess

from espalier_lab.program import ROOT

BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(session):
    """Each `$` command, with the lines typed at Mininet's prompt after it, and the output that the page shows."""
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, *rest = step.splitlines()
        typed = [line.removeprefix("mininet> ") for line in rest if line.startswith("mininet> ")]
        yield command, typed, [line for line in rest if not line.startswith("mininet> ")]


def test_every_command_of_the_page_on_experiments_runs_and_prints_what_the_page_shows(tmp_path):
    for folder in ("mininet", "dist"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    sessions = []
    for language, file, text in BLOCK.findall((ROOT / "docs/experiments.md").read_text()):
        assert file or language == "console", "A block of the page is neither a file nor a session."
        if file:
            (tmp_path / file).write_text(text)
        else:
            sessions.append(text)
    assert sessions

    for command, typed, shown in steps("".join(sessions)):
        # The tests are root already, perhaps on a machine without sudo.
        done = subprocess.run(
            command.removeprefix("sudo "), shell=True, cwd=tmp_path, input="\n".join([*typed, ""]), text=True,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120)
        print(f"$ {command}\n{done.stdout}")
        assert done.returncode == 0
        assert [line for line in shown if line not in done.stdout] == []
        assert not re.search(r"error|unknown command|not found", done.stdout, re.IGNORECASE)
