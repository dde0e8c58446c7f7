"""What the tests of queues share: a look at tc, a crowded link, and controllers that cannot make queues."""

import functools
import os
import re
import socket
import time

from checks import MUSIC, wait_for_sender
from espalier_lab import Chains, Lab, wait_until
from espalier_lab.processes import run
from espalier_lab.program import program
from espalier_lab.senders import HEADER
from espalier_lab.sockets import Recorder
from espalier_lab.waiting import PATIENCE
from pace import IS_SLOW, fewer, stretched, thinned

METERS_ONLY = {"sidecar": False}
TRUNK = "s1-eth3"

# The classes below this one are those that every port with queues has.
_FIRST_RESERVED = 0xE010
_ALL_PROTOCOLS = 3
_CLASS = re.compile(r"class htb \w+:(\w+) .*\n Sent \d+ bytes (\d+) pkt")


def crowded(mbps=20, **options):
    """h1 and h3 on s1, h2 and h4 on s2, and one shaped link, which leaves s1 by TRUNK."""
    return Chains("h1-s1 h3-s1 s1-s2 h2-s2 h4-s2", bw=thinned(mbps), **options)


def channel(group, mbps, **settings):
    return {"group": group, "rate": f"{thinned(mbps):f}Mbps", **settings}


def qdiscs(port):
    """All that tc shows of a port, but for the counts."""
    shown = "".join(run("tc", part, "show", "dev", port) for part in ("qdisc", "class", "filter"))
    return re.sub(r"(refcnt|direct_packets_stat|prio|seed) \d+ ?", "", shown)


def reserved_queues(port):
    """The packets that each reservation's own class has sent."""
    classes = _CLASS.findall(run("tc", "-s", "class", "show", "dev", port))
    return {minor: int(packets) for minor, packets in classes if int(minor, 16) >= _FIRST_RESERVED}


def wait_for_own_queues(port, count):
    """Waits until that many classes of reservations are all carrying packets."""
    wait_until(lambda: sum(map(bool, reserved_queues(port).values())) == count, f"{count} queues in use", every=0.1)


def link(espalier, port=TRUNK):
    return next(each for each in espalier.links() if each["port_name"] == port)


class Stopwatch:
    """Times a channel's packets from TRUNK's qdisc to the far end of the link. Make it before they flow there.

    The kernel copies each packet to the loopback device as it queues it, and stamps both ends. So the times hold even
    if the switch's daemon loses its processor, which it can do between its outputs to any two ports.
    """

    def __init__(self, lab, group):
        self._group = socket.inet_aton(group)
        run("tc", "qdisc", "add", "dev", TRUNK, "clsact")
        run("tc", "filter", "add", "dev", TRUNK, "egress", "protocol", "ip", "u32", "match", "ip", "dst", group,
            "action", "mirred", "egress", "mirror", "dev", "lo")
        self._ends = [Recorder(None, socket.AF_PACKET) for _ in range(2)]
        for end, device in zip(self._ends, ("lo", "s2-eth1")):
            end.socket.bind((device, _ALL_PROTOCOLS))
            lab.cleanup.callback(end.socket.close)

    def waits(self, since):
        """The seconds that each packet has taken, from the least up."""
        queued, came = (
            {HEADER.unpack_from(packet, 28)[1]: at for at, packet in end.drain() if packet[16:20] == self._group}
            for end in self._ends)
        return sorted(came[number] - at for number, at in queued.items() if at >= since and number in came)


def watch_for(seconds, paced, *films):
    """The paced channel's reception over that time, and the films' continuity errors in it."""
    since, before = time.time(), [(film.count, film.continuity_errors) for film in films]
    wait_until(lambda: paced.reception.between(since + seconds).count, "more of News", seconds + PATIENCE, every=0.5)
    assert all(film.count > count for film, (count, _) in zip(films, before))
    return paced.reception.between(since), sum(film.continuity_errors - old for film, (_, old) in zip(films, before))


def send_film(lab, host, group, mbps):
    """Starts H.264 as ffmpeg sends it by default, with each key frame at once."""
    lab.send_video(host, group, thinned(mbps), seconds=stretched(60), bursty=True)
    wait_for_sender(lab, group)


def download_beside_a_channel(lab, mbps):
    """The rate of one TCP connection from h3 to h4, and the viewer of the channel that shares its link."""
    lab.send("h1", MUSIC, mbps=thinned(mbps), seconds=stretched(30))
    viewer = lab.watch("h2", MUSIC)
    viewer.wait_for(fewer(100))
    download = lab.download("h3", "h4", stretched(30))
    wait_until(lambda: download.received > thinned(2e6), "TCP's slow start to end")
    mbps = download.mbps(10 if IS_SLOW else 3)
    download.stop()
    return mbps, viewer


@functools.cache
def plain_download(mbps, **link_options):
    """The same through plain switches. Call it before the test builds its own network."""
    with Lab(crowded(**link_options)) as lab:
        lab.use_snooping()
        return download_beside_a_channel(lab, mbps)[0]


def wrap(folder, name, script):
    """Makes a shell script that stands in for a program."""
    path = folder / name
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def drop_privilege(monkeypatch, folder):
    """From now on, controllers start without the right to change qdiscs, as the systemd unit does."""
    stand_in = wrap(
        folder, "espalier", f'exec setpriv --bounding-set -net_admin --inh-caps -net_admin {program()} "$@"')
    monkeypatch.setattr("espalier_lab.controller.program", lambda: stand_in)


def put_first_on_path(monkeypatch, folder):
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def tell_no_figures(lab):
    """Leaves the controller without the `links` that the lab would write for it."""
    lab.net.link_settings = lambda _: []
    return lab
