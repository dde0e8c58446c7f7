#!/usr/bin/python3
"""Runs an IPTV audience on real switches, and sets the contenders' join and leave delays side by side."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from espalier_lab import LabError, isolate
from espalier_lab.clips import Clip
from espalier_lab.controller import Config
from espalier_lab.errors import plain_errors
from espalier_lab.isolation import give_to_user
from espalier_lab.links import milliseconds
from espalier_lab.program import program
from espalier_lab.senders import SIZE
from espalier_lab.topologies import parse_topology
from espalier_trial import comparison, contenders, results, script
from espalier_trial.plan import Plan, access_tree, made_up_lineup, read_lineup
from espalier_trial.replay import replay
from espalier_trial.runs import play
from espalier_trial.workloads import WORKLOADS

N = TypeVar("N", int, float)

EXAMPLES = """examples:
  %(prog)s --algorithms guided,cfqmrp --snooping
  %(prog)s --topo torus,3,3 --config lineup.yaml --workloads zapping
  %(prog)s --video --workloads change
  %(prog)s --clip match.mp4 --workloads kickoff,power-cut --ramp 3s --http 9653
  %(prog)s --custom campus.py --topo campus
  %(prog)s --ipv6 --vlan 100 --snooping --algorithms guided
  %(prog)s --plugin widest.py --algorithms widest,guided
  %(prog)s --scenario scenario.yaml
"""

# The options that also apply to a scenario. It has its own network, line-up and audience.
WITH_A_SCENARIO = {
    "scenario", "point", "out", "json", "http", "algorithms", "plugin", "rounds", "pps", "patience", "seed"}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("trial"), metavar="DIR", help="for the results (trial)")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument(
        "--http", type=port, metavar="PORT", help="serve Espalier's metrics and map on this machine's 127.0.0.1:PORT")

    add = parser.add_argument_group("contenders (default: Espalier as configured)").add_argument
    add("--algorithms", type=names, default=[], metavar="A,B", help="Espalier with each of these")
    add("--plugin", type=Path, action="append", default=[], metavar="FILE", help="adds an algorithm of your own")
    add("--snooping", action="store_true", help="Open vSwitch's own IGMP snooping; the topology must have no loop")
    add("--controller", type=address, action="append", default=[], metavar="HOST:PORT", help="a running controller")

    add = parser.add_argument_group("network and line-up").add_argument
    add("--topo", help="a topology file, or as for mn: torus,3,3 or ring,6,bw=20 (7 switches in a tree, 20 viewers)")
    add("--custom", type=Path, metavar="FILE", help="your own Topo, in a file as for mn --custom")
    add("--config", type=Path, metavar="FILE", help="Espalier's configuration; its channels are sent at their rates")
    add("--channels", type=at_least(2), metavar="N", help="how many channels (the file's; else 50, or 4 with --video)")
    add("--pps", type=at_least(1.0), help="packets a second of a channel with no rate (10, or 100 with --video)")
    add("--ipv6", action="store_true", help="make up a line-up of IPv6 groups, which the hosts join by MLD")
    add("--vlan", type=at_least(0), default=0, metavar="ID", help="put every host on this tagged VLAN")
    add("--video", action="store_true", help="send MPEG-TS from ffmpeg, and time the first picture and any freeze")
    add("--clip", type=Path, metavar="FILE", help="the same with your own video, in a loop and as it was encoded")

    add = parser.add_argument_group("audience").add_argument
    add("--workloads", type=names, default=["storm", "zapping", "change"], metavar="A,B",
        help=f"any of {', '.join(WORKLOADS)} (storm, zapping and change)")
    add("--rounds", type=at_least(1), metavar="N", help=f"of each workload ({Plan.rounds}), or a scenario's trials (1)")
    add("--bystanders", type=at_least(0), default=Plan.bystanders, metavar="N",
        help="hosts that watch the first channel throughout (%(default)s)")
    add("--per-host", type=at_least(1), metavar="N", help="channels that each host joins in a storm (all)")
    add("--seconds", type=at_least(0.1), default=Plan.seconds, help="of a round of zapping (%(default)s)")
    add("--dwell", type=at_least(0.1), default=Plan.dwell, help="mean seconds on a channel when zapping (%(default)s)")
    add("--ramp", type=duration, default=Plan.ramp, metavar="TIME", help="of a kickoff, as 500ms or 5s (%(default)ss)")
    add("--wide-lines", action="store_true", help="when zapping, do not shape each viewer's line to hold one channel")
    add("--zipf", type=at_least(0.0), default=Plan.zipf, help="the exponent of popularity (%(default)s)")
    add("--patience", type=at_least(0.1), default=Plan.patience,
        help="seconds without a packet after which a join counts as refused (%(default)s)")
    add("--seed", type=int, help=f"for the audience's choices ({Plan.seed}, or the scenario's)")

    add = parser.add_argument_group("a simulator's scenario, in place of the network and the audience").add_argument
    add("--scenario", type=Path, metavar="FILE", help="simulate it, play the same joins live, and compare them")
    add("--point", type=at_least(1), default=1, metavar="N", help="of its sweep (%(default)s)")

    arguments = parser.parse_args()
    given = {name for name, value in vars(arguments).items() if value != parser.get_default(name)}
    if arguments.scenario and (others := sorted(given - WITH_A_SCENARIO)):
        parser.error(f"--{others[0].replace('_', '-')} does not go with --scenario")
    if "point" in given and not arguments.scenario:
        parser.error("--point needs --scenario")
    if unknown := set(arguments.workloads) - set(WORKLOADS):
        parser.error(f"no workload is called {', '.join(unknown)}; choose from {', '.join(WORKLOADS)}")
    if arguments.ipv6 and arguments.config:
        parser.error("--ipv6 is for a made-up line-up; with --config, the file's groups are used as they are")
    if arguments.vlan > 4094:
        parser.error("--vlan takes an id up to 4094")
    arguments.video |= bool(arguments.clip)
    return arguments


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isdigit():
        raise argparse.ArgumentTypeError(f"{text} is not like 127.0.0.1:6653")
    return host, int(port)


def port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError(f"{text} is not a port from 1 to 65535")
    return int(text)


def duration(text: str) -> float:
    """In seconds, which a bare number is too."""
    try:
        return milliseconds(text if text.endswith("s") else f"{text}s") / 1000
    except LabError:
        raise argparse.ArgumentTypeError(f"{text} is not a time like 500ms or 5s") from None


def at_least(least: N) -> Callable[[str], N]:
    def number(text: str) -> N:
        value = type(least)(text)
        if not value >= least:
            raise argparse.ArgumentTypeError(f"{text} is less than {least}")
        return value

    return number


def make_plan(arguments: argparse.Namespace) -> Plan:
    clip = Clip.read(arguments.clip) if arguments.clip else None
    pps = arguments.pps or (clip.mbps * 1e6 / 8 / SIZE if clip else 100 if arguments.video else 10)
    config: Config
    if arguments.config:
        channels = read_lineup(arguments.config, pps, arguments.vlan, arguments.plugin)[:arguments.channels]
        config = arguments.config
    else:
        channels, config = made_up_lineup(arguments.channels or (4 if arguments.video else 50), pps, arguments.ipv6)
    topology = (
        parse_topology(arguments.topo, arguments.custom) if arguments.topo or arguments.custom
        else access_tree(bystanders=arguments.bystanders))
    return Plan(
        topology, channels, config, bystanders=arguments.bystanders, rounds=arguments.rounds or Plan.rounds,
        per_host=arguments.per_host, seconds=arguments.seconds, dwell=arguments.dwell, zipf=arguments.zipf,
        patience=arguments.patience, video=arguments.video, wide_lines=arguments.wide_lines,
        ramp=arguments.ramp, clip=clip, http=arguments.http,
        seed=Plan.seed if arguments.seed is None else arguments.seed, vlan=arguments.vlan, plugins=arguments.plugin)


def choose_contenders(arguments: argparse.Namespace) -> list[contenders.Contender]:
    chosen = [contenders.snooping()] if arguments.snooping else []
    chosen += [contenders.espalier(algorithm) for algorithm in arguments.algorithms]
    chosen += [contenders.other_controller(host, port) for host, port in arguments.controller]
    return chosen or [contenders.espalier()]


def make_folder(folder: Path) -> None:
    try:
        if not folder.is_dir():
            os.makedirs(folder)
            give_to_user(folder)
    except OSError as error:
        raise LabError(f"Cannot make the folder {folder}: {error.strerror}.") from None


def play_scenario(arguments: argparse.Namespace) -> None:
    make_folder(arguments.out)
    simulated = script.simulate(
        arguments.scenario, arguments.rounds or 1, arguments.point, arguments.seed, arguments.plugin,
        arguments.out / "simulated")
    listed = {algorithm.name: algorithm for algorithm in simulated.algorithms}
    if unknown := set(arguments.algorithms) - set(listed):
        raise LabError(f"The scenario has no algorithm {', '.join(sorted(unknown))}. It has {', '.join(listed)}.")

    played: comparison.Played = {}
    try:
        for trial in simulated.trials:
            for name in arguments.algorithms or listed:
                seconds = (trial.events[-1]["time_ms"] - trial.events[0]["time_ms"]) / 1000
                print(f"Playing {seconds:.0f} s on {len(trial.switches)} switches against {name}", file=sys.stderr)
                joins = replay(
                    trial, listed[name], arguments.plugin, arguments.pps or 50, arguments.patience, arguments.http)
                played.setdefault(name, []).append(joins)
    finally:
        if played:
            print(json.dumps(comparison.summaries(played), indent=2) if arguments.json else comparison.table(played))
            comparison.write(played, simulated.title, arguments.out)
            print(f"The report is {arguments.out / 'report.html'}", file=sys.stderr)


def play_workloads(arguments: argparse.Namespace) -> None:
    plan = make_plan(arguments)
    make_folder(arguments.out)

    runs = []
    try:
        for workload in arguments.workloads:
            for contender in choose_contenders(arguments):
                print(f"Playing {workload} against {contender.name}", file=sys.stderr)
                runs.append(play(plan, contender, workload))
    finally:
        if runs:
            summaries = [results.summary(run, plan.video) for run in runs]
            print(json.dumps(summaries, indent=2) if arguments.json else results.table(runs, plan.video))
            results.write(runs, plan.video, arguments.out)
            print(f"The report is {arguments.out / 'report.html'}", file=sys.stderr)


def main() -> None:
    arguments = parse_arguments()
    isolate()
    # Whatever can fail does so before the long part. A trial of other controllers still needs espalier for its report.
    program()
    (play_scenario if arguments.scenario else play_workloads)(arguments)


if __name__ == "__main__":
    with plain_errors():
        main()
