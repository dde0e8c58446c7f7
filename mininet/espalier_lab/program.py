"""Finding the espalier program, and the .NET runtime that it needs."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from .errors import LabError

# The checkout, or the folder of an installed copy.
ROOT = Path(__file__).resolve().parents[2]


def program() -> Path:
    """$ESPALIER, else the program that these files came with, else the one on the PATH."""
    chosen = os.environ.get("ESPALIER")
    if chosen:
        found = shutil.which(chosen)
        if not found:
            raise LabError(f"$ESPALIER is {chosen}, which is not a program.")
    else:
        # A .NET tool's files lie deep in a folder .store, and its command beside that folder.
        tools = [folder.parent for folder in ROOT.parents if folder.name == ".store"]
        places = [ROOT / "dist", ROOT, *tools, *os.get_exec_path()]
        found = shutil.which("espalier", path=os.pathsep.join(map(str, places)))
        if not found:
            raise LabError("Found no espalier program. Run `make build`, or set $ESPALIER to its path.")
    return Path(found).absolute()


def put_on_path() -> None:
    """Lets `sh espalier status` work at Mininet's prompt."""
    os.environ["PATH"] = os.pathsep.join([str(program().parent), *os.get_exec_path()])


def user_home() -> Path:
    """The home of whoever called sudo, or else of this user."""
    return Path(os.path.expanduser(f"~{os.environ.get('SUDO_USER', '')}"))


def dotnet_root() -> Path | None:
    """Where .NET is installed. A copy in the user's home is one that a program run by root would not find."""
    if os.environ.get("DOTNET_ROOT"):
        return Path(os.environ["DOTNET_ROOT"])
    for dotnet in (shutil.which("dotnet"), shutil.which(user_home() / ".dotnet/dotnet")):
        if dotnet:
            root = Path(dotnet).resolve().parent
            if any(root.glob("shared/Microsoft.NETCore.App/10.*")):
                return root
    return None
