"""The demo, the plug-in and the trial, run as their users run them."""

import csv
import json
import re
import sys

import pytest

from checks import NEWS, assert_flawless
from commands import command, output_of
from espalier_lab import FromFile
from espalier_lab.processes import Daemon
from espalier_lab.program import program
from pace import at_least, at_most, stretched


@pytest.mark.timed
def test_the_demo_tells_its_story_and_can_leave_the_network_up():
    told = output_of(sys.executable, "mininet/demo.py", "--prompt", stdin="sh espalier channels\nexit\n")

    assert re.findall(r"(\d+) of \d+ lost", told) == ["0"] * 9
    assert float(re.search(r"h3 downloads from h1 at ([\d.]+) Mbit/s", told)[1]) > at_least(4)
    assert float(re.search(r"h2 gets News: ([\d.]+) ms on the way and", told)[1]) < at_most(10)
    assert "Detour round s1 → s2: s1 → s3 → s4 → s2" in told
    assert re.search(r"h2 misses \d+ packets of News, and then gets", told)
    assert "Film in the switches' tables:  h1 > s1 > s3 > s4 > s2 > h2" in told
    assert "h3 joins Music: 0 packets" in told
    assert at_least(5.5) < float(re.search(r"and h2 gets ([\d.]+) Mbit/s", told)[1]) < 6.7
    assert "Sport" in told.partition("mininet>")[2]


def test_the_plug_in_runs_a_torus_and_hands_over_its_links():
    done = command(
        "mn", "--custom", "mininet/espalier.py", "--controller", "espalier", "--topo", "torus,3,3",
        "--link", "tc,bw=20", stdin="sh espalier links\nexit\n")

    # Both directions of 18 links between switches, and of 9 links to hosts.
    assert done.stdout.count("20 Mbit/s (configured)") == 2 * (18 + 9)
    assert done.returncode == 0


def test_a_wrong_configuration_ends_the_plug_in_with_its_cause(tmp_path):
    config = tmp_path / "wrong.yaml"
    config.write_text("chanels: []\n")
    done = command("mn", "--custom", "mininet/espalier.py", "--controller", f"espalier,config={config}")

    assert done.returncode != 0
    assert "chanels" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_topology_file_becomes_a_network_with_its_delays_and_costs(build, tmp_path):
    file = tmp_path / "towns.csv"
    file.write_text("from,to,capacity,delay,cost\nAsh,Elm,20,1,9\nAsh,Oak,20,4,1\nOak,Elm,20,4,1\n")
    topology = FromFile(file)
    assert topology.labels == {"s1": "Ash", "s2": "Elm", "s3": "Oak"}

    lab = build(topology)
    lab.use_espalier(algorithm="guided")
    lab.send("h1", NEWS, pps=200)
    viewer = lab.watch("h2", NEWS)
    assert_flawless(viewer)
    assert lab.tree(NEWS) == {("s1", "s3"), ("s3", "s2"), ("s2", "h2")}
    assert viewer.reception.delay >= 0.008


def test_the_trial_measures_every_workload_and_counts_refusals(tmp_path):
    config = tmp_path / "lineup.yaml"
    config.write_text(
        "igmp: { immediate_leave: true }\n"
        "links: [{ between: [s1, s2], capacity: 3Mbps }]\n"
        "channels:\n" + "".join(f"  - {{ group: 239.1.1.{number}, rate: 1Mbps }}\n" for number in (1, 2, 3)))
    printed = output_of(
        sys.executable, "mininet/trial.py", "--topo", "chains,h1-s1-s2-h2 s2-h3 s2-h4", "--config", config,
        "--snooping", "--algorithms", "guided", "--rounds", 1, "--bystanders", 1, "--seconds", stretched(1),
        "--dwell", stretched(0.6), "--patience", stretched(1), "--json", "--out", tmp_path / "out")

    runs = {(run["workload"], run["contender"]): run for run in json.loads(printed)}
    assert {workload for workload, _ in runs} == {"storm", "zapping", "change"}
    # The link has room for two of the three channels, which snooping does not know.
    assert (runs["storm", "guided"]["joins"], runs["storm", "guided"]["refused"]) == (6, 2)
    assert (runs["storm", "snooping"]["joins"], runs["storm", "snooping"]["refused"]) == (6, 0)
    assert all(run["join_delay_ms"]["min"] > 0 and run["leave_delay_ms"] for run in runs.values())
    assert all(run["bystanders_lost"] == 0 for (_, contender), run in runs.items() if contender == "guided")

    assert json.loads((tmp_path / "out/summary.json").read_text()) == json.loads(printed)
    with open(tmp_path / "out/samples.csv") as file:
        samples = [(row["series"], row["measure"]) for row in csv.DictReader(file)]
    assert samples.count(("guided", "Storm: join delay (ms)")) == 4
    assert "Storm: join delay" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("flags", [[], ["--ipv6", "--vlan", 100]], ids=["ipv4", "ipv6-vlan"])
def test_the_trial_zaps_on_lines_that_hold_one_channel_and_no_leave_waits_for_queries(tmp_path, flags):
    printed = output_of(
        sys.executable, "mininet/trial.py", "--topo", "chains,h1-s1-s2-h2 s2-h3", "--channels", 3, "--pps", 100,
        "--workloads", "zapping", "--rounds", 1, "--bystanders", 0, "--seconds", 4, "--json", "--out", tmp_path,
        *flags)

    [run] = json.loads(printed)
    assert run["joins"] > 2
    assert (run["refused"], run["never_stopped"]) == (0, 0)
    assert run["leave_delay_ms"]["median"] < 1000


def test_the_trial_sends_video_through_a_controller_that_it_did_not_start(tmp_path):
    other = Daemon(program(), "run", "--state", tmp_path / "state", log=tmp_path / "log")
    try:
        printed = output_of(
            sys.executable, "mininet/trial.py", "--topo", "ring,4", "--controller", "127.0.0.1:6653", "--video",
            "--channels", 2, "--workloads", "change", "--rounds", 1, "--bystanders", 1, "--json", "--out", tmp_path)
    finally:
        other.stop()

    [run] = json.loads(printed)
    assert (run["contender"], run["joins"], run["refused"]) == ("127.0.0.1:6653", 2, 0)
    assert (run["loss_unit"], run["viewers_lost"], run["bystanders_lost"]) == ("continuity errors", 0, 0)


@pytest.mark.timed
def test_the_trial_admits_live_the_joins_that_the_simulator_admits(tmp_path):
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(
        "topology: { nodes: 5, degree: 2.4, delay: [1ms, 4ms], capacity: 4Mbps }\n"
        "workload: { channels: 5, rate: 2Mbps, max_delay: 6ms, joins: 10, "
        f"gap: {stretched(480)}ms, stay: {stretched(6)}s, warm_up: 0s }}\n"
        "algorithms: [{ algorithm: spr, name: by delay, route: delay }, steiner]\nseed: 10\n")
    printed = output_of(
        sys.executable, "mininet/trial.py", "--scenario", scenario, "--plugin", "examples/algorithms/steiner.py",
        "--json", "--out", tmp_path)

    with open(tmp_path / "joins.csv") as file:
        joins = list(csv.DictReader(file))
    assert [join["live"] for join in joins] == [join["simulated"] for join in joins]
    assert {join["live"] for join in joins} == {"admitted", "refused"}
    runs = json.loads(printed)
    assert [(run["joins"], run["differ"]) for run in runs] == [(10, 0), (10, 0)]
    assert all(run["join_delay_ms"]["min"] > 0 for run in runs)
    assert all(f"steiner, {way}" in (tmp_path / "report.html").read_text() for way in ("simulated", "live"))


def test_the_trial_names_a_topology_that_it_does_not_know(tmp_path):
    done = command(sys.executable, "mininet/trial.py", "--topo", "tours,3,3", "--out", tmp_path)

    assert done.returncode == 1
    assert done.stderr.startswith("error: tours is neither a file nor one of the topologies")
