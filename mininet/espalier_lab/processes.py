"""The programs that the lab runs: short commands, and daemons with a log."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from signal import Signals
from typing import Union

from .errors import LabError
from .program import ROOT

Word = Union[str, int, Path]


def run(*words: Word, stdin: str = "", timeout: float = 120) -> str:
    """Runs a command to its end and returns its output. A failure carries what the command said."""
    command = [str(word) for word in words]
    try:
        done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=timeout)
    except FileNotFoundError:
        raise _not_installed(command[0]) from None
    except subprocess.TimeoutExpired:
        raise LabError(f"`{shlex.join(command)}` did not end within {timeout:g} s.") from None
    if done.returncode != 0:
        said = (done.stderr or done.stdout).strip()
        raise LabError(f"`{shlex.join(command)}` ended with code {done.returncode}:\n{said}")
    return done.stdout


class Daemon:
    """A program that runs until it is stopped, and appends all that it prints to a log."""

    def __init__(self, *words: Word, log: Path) -> None:
        command = [str(word) for word in words]
        self._name = Path(command[0]).name
        self._log = log
        with log.open("ab") as output:
            try:
                # In a group of its own, so that Ctrl-C at Mininet's prompt does not end it. In a session of its own,
                # Linux would schedule it apart, and `nice` on the lab would do nothing for it.
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=output, stderr=output, preexec_fn=os.setpgrp)
            except FileNotFoundError:
                raise _not_installed(command[0]) from None

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def check(self) -> None:
        """Fails, with the end of the log, if the program has ended."""
        if not self.running:
            said = "\n".join(self._log.read_text(errors="replace").splitlines()[-20:])
            raise LabError(f"{self._name} ended with code {self._process.returncode}:\n{said}")

    def open_files(self) -> dict[int, str]:
        """What each of its descriptors names. One that the program closes meanwhile is left out."""
        files = {}
        for entry in Path(f"/proc/{self.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                files[int(entry.name)] = os.readlink(entry)
        return files

    def signal(self, number: Signals) -> None:
        self._process.send_signal(number)

    def stop(self, number: Signals = Signals.SIGKILL) -> int:
        """Sends the signal, waits for the end, and returns the exit code."""
        self.signal(number)
        try:
            self._process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            self._process.kill()
            raise LabError(f"{self._name} was still running 20 s after {number.name}.") from None
        if self._process.stdin:
            self._process.stdin.close()
        return self._process.returncode


def require(program: str, jobs: str) -> None:
    """Fails unless a program is there, and names the jobs of install-packages that bring it."""
    if not shutil.which(program):
        raise _not_installed(program, jobs)


def _not_installed(name: str, jobs: str = "lab video bench") -> LabError:
    script = ROOT / "scripts/install-packages"
    return LabError(f"{name} is not installed. `bash {script} {jobs}` installs what the lab uses.")
