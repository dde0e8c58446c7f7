"""The manual's page on exports runs as it is written, against real switches, and its forecast comes true."""

import os

from checks import NEWS, SPORT
from espalier_lab import Chains, wait_until
from espalier_lab.program import program
from test_manual import run_page

# On a busy machine the links would be measured as slow, and the simulated searches would then overlap.
CONFIG = {"links": [{"at": port, "delay": "0ms"} for port in ("s1-eth2", "s2-eth2")], "channels": [
    {"name": "News", "group": NEWS, "rate": "6Mbps", "priority": 5},
    {"name": "Sport", "group": SPORT, "rate": "20Mbps", "priority": 5},
]}


def test_the_recipe_says_how_many_more_channels_fit_and_the_switches_then_take_just_so_many(build, tmp_path):
    lab = build(Chains("h1-s1-s2-s3-h3 h2-s2", bw=100))
    espalier = lab.use_espalier(CONFIG)
    for host, group in (("h2", NEWS), ("h3", SPORT)):
        lab.send("h1", group, pps=20)
        lab.watch(host, group).wait_for(3)
    espalier.command("channel", "set", "239.8.0.0/24", "--rate", "8Mbps")

    path = os.pathsep.join([str(program().parent), *os.get_exec_path()])
    run_page("docs/maintenance.md", tmp_path, {"PATH": path})

    # The page says that six fit.
    for number in range(1, 11):
        lab.send("h1", f"239.8.0.{number}", pps=5)
        lab.watch("h3", f"239.8.0.{number}")

    def reasons():
        return sorted(viewer["reason"] for viewer in espalier.ask("viewers", "239.8.0.0/24")["viewers"])
    wait_until(lambda: reasons() == ["bandwidth"] * 4 + ["none"] * 6, "the forecast to come true")
