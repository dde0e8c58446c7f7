#!/usr/bin/python3
"""Carries four channels over a small looped network, and shows what the viewers get."""

from __future__ import annotations

import argparse
import sys
import textwrap
import time

from mininet.cli import CLI

from espalier_lab import Chains, Espalier, Lab, LabError, Sender, Viewer, isolate
from espalier_lab.errors import plain_errors
from espalier_lab.program import put_on_path
from espalier_lab.relay import Relay

PICTURE = """
   h1 --- s1 ---------------- s2 --- h2, h3
           |                   |
           +--- s3 ---- s4 ----+          Every link between switches
                 |                        has 20 Mbit/s and 2 ms.
                h4
"""
LINKS = "h1-s1-s2-h2 s2-h3 s1-s3-s4-s2 s3-h4"

GROUPS = {"News": "239.1.1.1", "Sport": "239.1.1.2", "Film": "239.1.1.3", "Music": "239.1.1.4"}
MBPS = {"News": 6, "Sport": 8, "Film": 8, "Music": 6}
BOUND_MS = 30
KEY_FRAME_PACKETS = 150


class Demo:
    """Every rate, loss and delay that it prints was measured by a socket on a host."""

    def __init__(self, lab: Lab, algorithm: str | None) -> None:
        self._lab = lab
        lineup = [{"name": name, "group": group, "rate": f"{MBPS[name]}Mbps"} for name, group in GROUPS.items()]
        self.espalier: Espalier = lab.use_espalier({"channels": lineup}, algorithm)
        self._senders = {name: self._send(name, MBPS[name]) for name in GROUPS}

    def run(self) -> None:
        heading("Viewers join, and each channel gets a tree with its rate reserved")
        news = self._join("h2", "News")
        self._join("h4", "News")
        self._show_tree("News")
        sport = self._join("h3", "Sport")
        self._show_tree("Sport")

        heading("The short way to s2 has no room for Film, so it goes the long way round")
        film = self._join("h2", "Film")
        self._show_tree("Film")

        heading("Neither way has room for Music, so it is refused")
        music = self._lab.watch("h3", GROUPS["Music"])
        self.espalier.wait_for_metric("espalier_channel_waiting_viewers", 1)
        time.sleep(1)
        say(f"h3 joins Music: {music.count} packets in a second")
        self._show_command("why", self._lab.ip("h3"), GROUPS["Music"])

        heading("When h3 leaves Sport, Music starts without being asked for again")
        sport.leave()
        music.wait_for(1)
        say(f"h3 gets Music {music.reception.arrivals[0].time - (sport.left_at or 0):.1f} s later: {measure(music)}")
        self._show_tree("Music")

        heading("The News encoder runs away, and is cut to its rate and headroom")
        self._senders["News"].stop()
        too_fast = 3 * MBPS["News"]
        runaway, started = self._send("News", too_fast), time.monotonic()
        # The meter first lets its burst through.
        time.sleep(1.5)
        received = news.wait_for(1200)
        sent_mbps = runaway.sent * runaway.streams[0].size * 8e-6 / (time.monotonic() - started)
        say(f"h1 sends News at {sent_mbps:.1f} Mbit/s, and h2 gets {received.mbps:.1f} Mbit/s")
        say(f"Meanwhile h3 gets Music: {measure(music)}")
        runaway.stop()
        self._send("News", MBPS["News"])

        heading("Film and Music lose their viewers. News gets a delay bound, and keeps it on a crowded link")
        film.leave()
        music.leave()
        self._keep_bound(news)

        heading("News is protected: each link of its tree gets a detour")
        self._survive_failure(news)

    def recover(self) -> None:
        self._lab.mend("s1", "s2")
        self.espalier.start()
        self.espalier.wait_for_network()

    def _keep_bound(self, news: Viewer) -> None:
        self.espalier.wait_for_metric("espalier_channel_viewers", 2)
        self._show_command("channel", "set", "News", "--max-delay", f"{BOUND_MS}ms")
        self._senders["Film"].stop()
        bursty = self._lab.send("h1", GROUPS["Film"], mbps=MBPS["Film"], clump=KEY_FRAME_PACKETS)
        film, download = self._lab.watch("h3", GROUPS["Film"]), self._lab.download("h1", "h3")
        film.wait_for(6 * KEY_FRAME_PACKETS)
        self._show_tree("Film")
        since = time.time()
        mbps = download.mbps(3)
        paced, bursts = news.reception.between(since), film.reception.between(since)
        say(f"h3 downloads from h1 at {mbps:.1f} Mbit/s, and gets Film in bursts of {KEY_FRAME_PACKETS} packets, "
            f"with {bursts.lost} of {bursts.count + bursts.lost} lost")
        say(f"Meanwhile h2 gets News: {1000 * paced.delay:.1f} ms on the way and "
            f"{1000 * max(each.delay for each in paced.arrivals):.1f} ms at worst, within a bound of {BOUND_MS} ms, "
            f"{paced.lost} of {paced.count + paced.lost} lost")
        self._show_command("why", self._lab.ip("h2"), "News")
        download.stop()
        film.leave()
        bursty.stop()
        self._send("Film", MBPS["Film"])

    def _survive_failure(self, news: Viewer) -> None:
        self._show_command("channel", "set", "News", "--protect", "true")
        self.espalier.wait_for_metric("espalier_channel_viewers", 2)
        self.espalier.wait_for_metric("espalier_channel_unprotected_viewers", 0)
        self._show_command("tree", "News")
        self._show_command("impact", "s1-s2")

        heading("The controller is killed, the link from s1 to s2 is cut, and the picture stays")
        self.espalier.kill()
        since = news.wait_for(100).arrivals[0].time
        self._lab.cut("s1", "s2")
        news.wait_for_fresh()
        after = measure(news)
        say(f"h2 misses {news.reception.between(since).lost} packets of News, and then gets {after}")

    def _show_command(self, *words: str) -> None:
        say(f"$ espalier {' '.join(words)}")
        for line in self.espalier.command(*words).splitlines():
            say(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="  "))

    def _send(self, name: str, mbps: float) -> Sender:
        return self._lab.send("h1", GROUPS[name], mbps=mbps, seconds=3600)

    def _join(self, host: str, name: str) -> Viewer:
        viewer = self._lab.watch(host, GROUPS[name])
        viewer.wait_for(1)
        say(f"{host} joins {name}: first packet after {1000 * (viewer.join_delay or 0):.0f} ms, then {measure(viewer)}")
        return viewer

    def _show_tree(self, name: str) -> None:
        say(f"{name} in the switches' tables:  h1 > {branches(self._lab.tree(GROUPS[name]), 's1')}")


def measure(viewer: Viewer) -> str:
    got = viewer.wait_for(600)
    return f"{got.mbps:.1f} Mbit/s, {1000 * got.delay:.1f} ms on the way, {got.lost} of {got.count + got.lost} lost"


def branches(links: set[tuple[str, str]], node: str) -> str:
    below = [branches(links, child) for parent, child in sorted(links) if parent == node]
    if len(below) > 1:
        return f"{node} > ({', '.join(below)})"
    return " > ".join([node, *below])


def heading(text: str) -> None:
    print(f"\n\033[1m{text}\033[0m" if sys.stdout.isatty() else f"\n{text}", flush=True)


def say(text: str) -> None:
    print(textwrap.indent(text, "  "), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prompt", action="store_true", help="leave the network up at Mininet's prompt")
    parser.add_argument("--http", type=int, metavar="PORT", help="show the live map on this port of 127.0.0.1")
    parser.add_argument("--algorithm", metavar="NAME", help="route with this algorithm instead of the default")
    arguments = parser.parse_args()
    isolate()

    heading("A network of real Open vSwitch switches and Linux hosts")
    print(PICTURE)
    say("h1 sends " + ", ".join(f"{name} at {mbps} Mbit/s" for name, mbps in MBPS.items()) + ".")
    with Lab(Chains(LINKS, bw=20, delay="2ms")) as lab:
        demo = Demo(lab, arguments.algorithm)
        if arguments.http:
            Relay.inward(arguments.http, demo.espalier.http_port)
            say(f"The live map is at http://127.0.0.1:{arguments.http}/")
        try:
            demo.run()
        except LabError as error:
            raise LabError(f"{error}\nThe controller's log:\n{demo.espalier.log}") from None
        if arguments.prompt:
            demo.recover()
            heading("All is mended and flowing. Try `sh espalier links`, `link s1 s2 down` or `pingall`; `exit` ends")
            put_on_path()
            CLI(lab.net)


if __name__ == "__main__":
    with plain_errors():
        main()
