"""Installed copies, used from outside the checkout. One clone of a local git URL is built for them all."""

import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path
from signal import SIGTERM
from xml.etree import ElementTree

import pytest
import yaml

from checks import NEWS, SPORT
from commands import command, output_of
from espalier_lab import wait_until
from espalier_lab.processes import Daemon
from espalier_lab.program import ROOT

pytestmark = pytest.mark.busy

VERSION = ElementTree.parse(ROOT / "Directory.Build.props").findtext(".//Version")
LIBRARIES = {"Espalier.Api", "Espalier.Core", "Espalier.OpenFlow", "Espalier.Routing"}


def restored_packages():
    """The lab has no network, so packages come from where the checkout's own build put them."""
    assets = json.loads((ROOT / "artifacts/obj/Espalier.Cli/project.assets.json").read_text())
    return assets["project"]["restore"]["packagesPath"]


def make(clone, *words):
    packages = restored_packages()
    # As the only source too, or NuGet asks the network for lists of versions once its cache of them is stale.
    offline = {"NUGET_PACKAGES": packages, "RestoreSources": packages}
    output_of("make", *words, cwd=clone, timeout=900, MAKEFLAGS="", MSBUILDDISABLENODEREUSE=1, **offline)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A clone of the working tree as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("source")
    origin = folder / "origin.git"
    git = ["git", "--git-dir", origin, "--work-tree", ROOT, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    output_of("git", "init", "--bare", origin)
    output_of(*git, "add", "--all")
    output_of(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "The working tree")
    output_of("git", "clone", origin.as_uri(), folder / "clone")
    yield folder / "clone"
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def installed(clone, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    make(clone, "install", f"PREFIX={prefix}")
    return prefix / "bin/espalier"


@pytest.fixture(scope="module")
def packages(clone):
    make(clone, "package-nuget")
    return clone / "dist/packages"


@pytest.fixture(scope="module")
def tool(packages, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tool")
    output_of("dotnet", "tool", "install", "Espalier", "--tool-path", folder, "--source", packages, cwd=folder)
    return folder / "espalier"


@pytest.mark.parametrize("way", ["installed", "tool"])
def test_a_copy_finds_its_files_and_carries_a_stream_on_real_switches(request, way, tmp_path):
    program = request.getfixturevalue(way)
    assert output_of(program, "--version", cwd=tmp_path).startswith(VERSION)
    places = {name: Path(path) for name, path in json.loads(output_of(program, "where", "--json")).items()}
    assert all(path.exists() and program.parents[1] in path.parents for path in places.values())
    assert list(places["examples"].glob("*.yaml")) and list(places["dashboards"].glob("grafana/dashboards/*.json"))

    session = [
        "sh command -v espalier", f"h1 iperf -u -c {NEWS} -b 2M -t 30 > /dev/null &",
        f"h3 timeout 3 iperf -u -s -B {NEWS} -i 1", "exit\n"]
    said = output_of(
        "mn", "--custom", output_of(program, "where", "plugin").strip(), "--controller", "espalier", "--topo", "ring,4",
        stdin="\n".join(session), cwd=tmp_path, ESPALIER="", merged=True)

    assert Path(re.search(r"mininet> (/\S+)", said)[1]).samefile(program)
    assert re.search(r"1\.0+-2\.0+ sec .* 0/\s*[1-9]\d\d ", said), said


@pytest.mark.parametrize("way", ["installed", "tool"])
def test_a_python_file_and_an_assembly_from_the_template_route_a_simulated_tree_and_a_live_stream(
        request, way, tmp_path):
    program = request.getfixturevalue(way)
    places = json.loads(output_of(program, "where", "--json"))
    dotnet = {"cwd": tmp_path, "DOTNET_CLI_HOME": tmp_path / "home", "DOTNET_NOLOGO": 1}
    output_of("dotnet", "new", "install", places["template"], **dotnet)
    output_of("dotnet", "new", "espalier-algorithm", "--name", "MostRoom", **dotnet)
    output_of("dotnet", "build", "MostRoom", "--disable-build-servers", **dotnet)
    (tmp_path / "detour.py").write_text("def route(*_):\n    return ['s1', 's2', 's3', 's4']\n")
    (tmp_path / "ring.csv").write_text("from,to\ns1,s2\ns2,s3\ns3,s4\ns4,s1\n")
    files = ["detour.py", "MostRoom/bin/MostRoom.dll"]

    for name, links in (("detour", 3), ("most-room", 1)):
        routed = output_of(
            program, "route", "ring.csv", "--source", "s1", "--members", "s4", "--algorithm", name, "--json",
            "--plugin", files[0], "--plugin", files[1], cwd=tmp_path)
        assert len(json.loads(routed)["edges"]) == links

    (tmp_path / "lineup.yaml").write_text(json.dumps({"channels": [
        {"group": NEWS, "rate": "2Mbps"}, {"group": SPORT, "rate": "2Mbps", "algorithm": "most-room"}]}))
    session = [f"h1 iperf -u -c {group} -b 1M -t 30 > /dev/null &" for group in (NEWS, SPORT)] + [
        f"h4 iperf -u -s -B {SPORT} -t 30 -i 1 > sport.log &", f"h4 iperf -u -s -B {NEWS} -t 30 -i 1 > news.log &",
        "sh timeout 20 sh -c 'until grep -q 1.0*-2 news.log && grep -q 1.0*-2 sport.log; do sleep 0.1; done'",
        f"sh espalier why s4:1 {NEWS}; espalier why s4:1 {SPORT}", "exit\n"]
    said = output_of(
        "mn", "--custom", places["plugin"], "--topo", "ring,4",
        "--controller", f"espalier,config=lineup.yaml,algorithm=detour,plugin={':'.join(files)}",
        stdin="\n".join(session), cwd=tmp_path, ESPALIER="", merged=True)

    assert re.findall(r"is watching .* by ([\w >]+) \(", said) == ["s1 > s2 > s3 > s4", "s1 > s4"]
    for log in ("news.log", "sport.log"):
        assert re.search(r"1\.0+-2\.0+ sec .* 0/\s*[1-9]\d+ ", (tmp_path / log).read_text())


def test_the_libraries_are_packed_with_their_documentation_and_need_nothing_of_ours_that_is_not(packages):
    assert {file.name.removesuffix(f".{VERSION}.nupkg") for file in packages.iterdir()} == {"Espalier", *LIBRARIES}
    for name in LIBRARIES:
        with zipfile.ZipFile(packages / f"{name}.{VERSION}.nupkg") as package:
            assert {f"lib/net10.0/{name}.dll", f"lib/net10.0/{name}.xml"} <= set(package.namelist())
            needs = re.findall(r'<dependency id="(Espalier[^"]*)"', package.read(f"{name}.nuspec").decode())
            assert set(needs) <= LIBRARIES


@pytest.mark.parametrize("name", sorted(LIBRARIES))
def test_a_library_s_example_needs_only_its_package_and_prints_what_the_manual_shows(packages, tool, name, tmp_path):
    section = (ROOT / "docs/libraries.md").read_text().split(f"\n## {name}\n")[1]
    program, shown = re.findall(r"^```\w+\n(.*?)^```", section, re.MULTILINE | re.DOTALL)[:2]
    (tmp_path / "Program.cs").write_text(program)
    (tmp_path / "Example.csproj").write_text(f"""
        <Project Sdk="Microsoft.NET.Sdk">
          <PropertyGroup>
            <OutputType>Exe</OutputType>
            <TargetFramework>net10.0</TargetFramework>
            <ImplicitUsings>enable</ImplicitUsings>
            <RestoreSources>{packages};{restored_packages()}</RestoreSources>
            <RestorePackagesPath>obj/packages</RestorePackagesPath>
          </PropertyGroup>
          <ItemGroup><PackageReference Include="{name}" Version="{VERSION}" /></ItemGroup>
        </Project>""")
    output_of("dotnet", "build", "--output", "bin", "--disable-build-servers", cwd=tmp_path)

    controller = Daemon(tool, "run", "--state", tmp_path / "state", log=tmp_path / "log")
    try:
        wait_until(lambda: command(tool, "status").returncode == 0, "the controller to answer", every=0.1)
        assert output_of("dotnet", "bin/Example.dll", cwd=tmp_path) == shown
    finally:
        controller.stop(SIGTERM)


def test_uninstall_removes_every_file_that_install_staged(clone, tmp_path):
    make(clone, "install", f"DESTDIR={tmp_path}", "PREFIX=/usr/local")
    assert output_of(tmp_path / "usr/local/bin/espalier", "--version").startswith(VERSION)

    make(clone, "uninstall", f"DESTDIR={tmp_path}", "PREFIX=/usr/local")
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == []


@pytest.mark.parametrize(("line", "offered"), [
    ("espalier cha", {"channel", "channels"}), ("espalier run --al", {"--algorithm"}), ("espalier check ", set())])
def test_bash_completes_commands_and_options_and_leaves_files_to_itself(installed, line, offered):
    script = (
        f"source <({installed} completion bash); COMP_LINE='{line}'; COMP_POINT={len(line)}; "
        f"_espalier {installed} '{line.split(' ')[-1]}'; echo ${{COMPREPLY[@]}}")

    assert set(output_of("bash", "-c", script).split()) == offered


def test_systemd_accepts_the_unit_and_its_command_runs(installed, tmp_path):
    unit = installed.parents[1] / "lib/systemd/system/espalier.service"
    verified = command("systemd-analyze", "verify", unit, unit.with_name("espalier-sidecar.service"))
    assert (verified.returncode, [line for line in verified.stderr.splitlines() if "espalier" in line]) == (0, [])

    program, *words = shlex.split(re.search(r"^ExecStart=(.*) \$OPTIONS$", unit.read_text(), re.MULTILINE)[1])
    assert program == str(installed)
    assert_serves(installed, words, tmp_path, port=9653)


def test_the_image_s_command_runs(installed, tmp_path):
    words = json.loads(re.findall(r"^CMD (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1])

    assert_serves(installed, words, tmp_path, port=9655)


def test_the_compose_file_mounts_what_exists_and_its_controller_runs(installed, tmp_path):
    services = yaml.safe_load((ROOT / "dashboards/compose.yaml").read_text())["services"]
    mounted = [volume.split(":")[0] for service in services.values() for volume in service["volumes"]]
    assert [path for path in mounted if path.startswith("./") and not (ROOT / "dashboards" / path).is_dir()] == []

    assert_serves(installed, services["espalier"]["command"], tmp_path, port=9653)


def assert_serves(program, words, folder, port):
    """Runs a service's command line on the lab's own network, with its system folders moved, until SIGTERM."""
    moved = {
        "/etc/espalier/espalier.yaml": ROOT / "dashboards/controller/espalier.yaml", "/var/lib/espalier": folder}
    service = Daemon(program, *(moved.get(word, word) for word in words), log=folder / "log")

    def is_healthy():
        service.check()
        return command("curl", "--fail", "--noproxy", "*", f"http://127.0.0.1:{port}/healthz").returncode == 0

    try:
        wait_until(is_healthy, "the controller to answer", every=0.1)
    finally:
        assert service.stop(SIGTERM) == 0
