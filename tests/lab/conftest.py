"""Moves pytest into the isolated lab, and gives each test networks that end with it."""

import os
import sysconfig
from pathlib import Path

import pytest

import side_by_side
import skips
from espalier_lab import Lab, isolate
from espalier_lab.isolation import fresh_lab
from espalier_lab.openvswitch import OpenVSwitch

pytest.register_assert_rewrite("checks")

# They need what `make test-images` and `make test-downloads` build.
collect_ignore = ["test_images.py", "test_downloads.py"]


def pytest_configure(config):
    isolate()
    # Guarding code pages and profiling slow .NET's start. The controller's compiled code is the same without them.
    os.environ.update(DOTNET_EnableWriteXorExecute="0", DOTNET_TieredPGO="0")
    config.pluginmanager.register(side_by_side)
    if os.environ.get("CI") == "true":
        config.pluginmanager.register(skips)


@pytest.fixture
def quick_starts(monkeypatch):
    """Most of a test's processor time goes on compiling the controller's methods. Haste there saves over half."""
    monkeypatch.setenv("ESPALIER_WARM_UP", "0")
    monkeypatch.setenv("DOTNET_TC_QuickJit", "1")
    monkeypatch.setenv("DOTNET_TC_CallCounting", "0")


@pytest.fixture(autouse=True)
def quick_starts_for_tests_that_wait(request):
    """Timed tests keep the code that users get, and a busy one's C# compiler would be slower without it."""
    if not any(request.node.get_closest_marker(kind) for kind in ("timed", "busy")):
        request.getfixturevalue("quick_starts")


@pytest.fixture
def build():
    """Builds the test's network. If the test fails, its report holds the controllers' and routers' logs."""
    labs = []

    def build_lab(topology):
        labs.append(Lab(topology))
        return labs[-1]

    yield build_lab
    for lab in labs:
        with lab:
            for controller in lab.controllers:
                print(f"--- {controller.log_file} ---\n{controller.log[-8000:]}")
            for router in lab.routers:
                print(f"--- {router.name} ---\n{router.log[-4000:]}")


@pytest.fixture
def own_machine(tmp_path):
    """A network namespace with an Open vSwitch, which a plain Mininet script takes for the machine's.

    It gives the environment for such a script. With that, Mininet leaves the real machine's limits alone.
    """
    base = tmp_path / "python"
    packages = Path(sysconfig.get_path("purelib", "posix_user", {"userbase": str(base)}))
    packages.mkdir(parents=True)
    (packages / "usercustomize.py").write_text(
        "import contextlib\n"
        "with contextlib.suppress(ImportError):\n"
        "    import mininet.net\n"
        "    mininet.net.Mininet.inited = True\n")
    switches = OpenVSwitch(fresh_lab())
    yield {"PYTHONUSERBASE": base}
    switches.stop()
