"""One experiment: a network, what controls it, and the traffic on it."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from mininet.link import Intf
from mininet.log import setLogLevel
from mininet.node import Node
from mininet.topo import Topo

from . import addresses
from .capture import Capture
from .clips import Clip
from .controller import Config, Espalier, Plugins, plugin_options
from .download import Download
from .errors import LabError
from .etcd import Etcd
from .frr import PimRouter
from .head_end import HeadEnd
from .home_gateway import HomeGateway
from .links import ShapedLink
from .network import ControllerAddress, Network, prepare_host
from .processes import Daemon, Word, run
from .program import program
from .routers import Router
from .senders import PORT, SIZE, Sender, Stream
from .tables import Tables
from .tagger import Tagger
from .video import VideoSender, VideoViewer
from .viewers import Viewer
from .waiting import wait_until

V = TypeVar("V", bound=Viewer)
R = TypeVar("R", bound=Router)


class Lab:
    """Builds a topology. Start one of the `use_` methods on it; leaving the `with` block ends everything in it."""

    def __init__(self, topology: Topo) -> None:
        setLogLevel("warning")
        self.net = Network(topo=topology, link=ShapedLink, controller=None, autoSetMacs=True)
        self.controllers: list[Espalier] = []
        self.routers: list[Router] = []
        self._is_running = False
        self._tagger = Tagger(self.net)
        self.cleanup = ExitStack()
        self.cleanup.callback(self.net.stop)

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, _kind: object, failure: BaseException | None, _traceback: object) -> None:
        if isinstance(failure, Exception):
            print(f"The lab's logs are kept in {self.net.keep_logs()}", file=sys.stderr)
        self.cleanup.close()

    def use_espalier(
            self, config: Config = "", algorithm: str | None = None, options: Sequence[Word] = (),
            plugin: Plugins = ()) -> Espalier:
        """Starts Espalier with a fresh state, and returns once it knows the network. `options` go to `espalier run`."""
        chosen = ["--algorithm", algorithm] if algorithm else []
        controller = self.add_espalier(config, [*options, *chosen, *plugin_options(plugin)])
        self.start_switches(controller.openflow_port)
        controller.wait_for_network()
        return controller

    def use_espalier_pair(self, config: Config = "", plugin: Plugins = ()) -> tuple[Espalier, Espalier, Etcd]:
        """Starts etcd and two controllers on it. Returns the leader, the standby and etcd."""
        etcd = Etcd(self.net.folder)
        self.cleanup.callback(etcd.kill)
        options = ["--etcd", etcd.url, *plugin_options(plugin)]
        leader = self.add_espalier(config, options)
        self.start_switches(leader.openflow_port, leader.openflow_port + 1000)
        leader.wait_for_network()
        return leader, self.add_espalier(config, options), etcd

    def use_espalier_domains(self, domains: Mapping[str, Config], plugin: Plugins = ()) -> list[Espalier]:
        """Gives each set of switches an Espalier of its own, as in `{"s1 s2": west, "s3": east}`."""
        if sorted(" ".join(domains).split()) != sorted(names := [switch.name for switch in self.net.switches]):
            raise LabError(f"The domains must name each of the switches {', '.join(names)} once.")
        self.start_switches()
        controllers = []
        for switches, config in domains.items():
            domain = [self.node(name) for name in switches.split()]
            controllers.append(self.add_espalier(config, plugin_options(plugin), domain))
            for name in switches.split():
                run("ovs-vsctl", "set-controller", name, f"tcp:127.0.0.1:{controllers[-1].openflow_port}",
                    "--", "set", "Controller", name, "max_backoff=1000", "connection_mode=out-of-band")
        for controller in controllers:
            controller.wait_for_network()
        return controllers

    def use_controller(self, port: int) -> None:
        """Connects the switches to whatever listens on a port of the lab's loopback."""
        self.start_switches(port)
        if not self.net.waitConnected(timeout=15, delay=0.1):
            raise LabError("The switches could not connect to the controller.")

    def use_snooping(self) -> None:
        """Lets Open vSwitch forward by itself, with IGMP snooping and no controller."""
        _refuse_loops(self.net)
        settings: list[str] = []
        for switch in self.net.switches:
            switch.failMode = "standalone"
            settings += ["--", "set", "Bridge", switch.name, "mcast_snooping_enable=true"]
            settings += ["other_config:mcast-snooping-disable-flood-unregistered=true"]
            settings += ["other_config:mcast-snooping-table-size=65536"]
        # Without a querier there are no router ports, so reports have to be flooded to every other switch.
        for link in self.net.trunks():
            for end in (link.intf1, link.intf2):
                settings += ["--", "set", "Port", end.name, "other_config:mcast-snooping-flood-reports=true"]
        self.start_switches()
        run("ovs-vsctl", *settings)

    def use_bfd(self, interval: str = "10ms") -> None:
        """Has the switches watch every link between them with BFD. Call it after another `use_` method."""
        if not self._is_running:
            raise LabError("Call use_espalier, or another use_ method, before use_bfd.")
        self.net.enable_bfd(interval)
        for controller in self.controllers[:1]:
            controller.wait_for_network()

    def add_espalier(self, config: Config, options: Sequence[Word], domain: Sequence[Node] = ()) -> Espalier:
        """Starts one more controller and no switch, for a set-up that no `use_` method covers."""
        controller = Espalier(self.net, config, options, len(self.controllers), domain)
        self.controllers.append(controller)
        self.cleanup.callback(controller.kill)
        controller.start()
        return controller

    def add_sidecar(self, *options: Word) -> Daemon:
        """Starts `espalier sidecar`, for all the controllers unless `options` say otherwise. It logs to sidecar.log."""
        listed = ",".join(f"127.0.0.1:{controller.grpc_port}" for controller in self.controllers)
        sidecar = Daemon(program(), "sidecar", *(options or ["--grpc", listed]), log=self.net.folder / "sidecar.log")
        self.cleanup.callback(sidecar.stop)
        return sidecar

    def start_switches(self, *controller_ports: int) -> None:
        for index, port in enumerate(controller_ports):
            self.net.addController(f"c{index}", ControllerAddress, port=port)
        self.net.start()
        self._is_running = True

    def add_pim_router(self, name: str, at: str, hosts: str = "", *, rp: bool | None = None, **link: Any) -> PimRouter:
        """Plugs FRR into a switch, or in behind another PIM router, with new `hosts` behind it, as in "h8 h9".

        It is the rendezvous point if there is none yet, unless `rp` is False. The other options are the link's.
        """
        return self._plug_in(PimRouter(self.net, name, self.routers, rp), at, hosts, link)

    def add_home_gateway(self, name: str, at: str, hosts: str = "", **link: Any) -> HomeGateway:
        """Plugs igmpproxy into a switch, with new `hosts` behind it."""
        return self._plug_in(HomeGateway(self.net, name, self.routers), at, hosts, link)

    def add_head_end(
            self, name: str, at: str, hosts: str = "", *, igmp_version: int = 3, has_address: bool = True,
            **link: Any) -> HeadEnd:
        """Plugs a Linux bridge that queries and snoops into a switch, with new `hosts` behind it."""
        return self._plug_in(HeadEnd(self.net, name, self.routers, igmp_version, has_address), at, hosts, link)

    def ip(self, host: str) -> str:
        return str(self.node(host).IP())

    def ip6(self, host: str) -> str:
        return addresses.ipv6_of(self.node(host))

    def tag(self, vlan: int, *hosts: str) -> None:
        """Puts hosts, or else all of them, on a tagged VLAN. Call it before they send or join."""
        for host in [self.node(name) for name in hosts] or self.net.hosts:
            self._tagger.splice(host, vlan)

    def node(self, name: str) -> Node:
        if name not in self.net:
            raise LabError(f"The network has no {name}. It has {', '.join(self.net)}.")
        return self.net[name]

    def shell(self, host: str, *words: Word) -> str:
        """Runs a command on a host, and returns its output."""
        return run("mnexec", "-a", self.node(host).pid, *words)

    def tables(self, switch: str) -> Tables:
        return Tables(self.node(switch).name)

    def send(
            self, host: str, to: str, *, mbps: float = 0, pps: float = 0, size: int = SIZE, seconds: float = 600,
            **stream: Any) -> Sender:
        """Starts numbered packets to a group or a host, at `mbps` of UDP payload or at `pps` packets a second."""
        address = self.ip(to) if to in self.net else to
        return self.send_all(host, [Stream(address, pps or mbps * 1e6 / 8 / size, size, **stream)], seconds)

    def send_all(self, host: str, streams: Sequence[Stream], seconds: float = 600) -> Sender:
        """Starts many streams from one process."""
        sender = Sender(self.node(host), streams, seconds)
        self.cleanup.callback(sender.stop)
        return sender

    def send_video(
            self, host: str, group: str, mbps: float, source: str = "", seconds: float = 600, *,
            bursty: bool = False, clip: Clip | None = None) -> VideoSender:
        log = self.net.folder / "ffmpeg.log"
        source = source or addresses.of_host(self.node(host), group)
        sender = VideoSender(self.node(host), group, mbps, source, seconds, log, bursty, clip)
        self.cleanup.callback(sender.stop)
        return sender

    def download(self, server: str, client: str, seconds: float = 600, *, ipv6: bool = False) -> Download:
        """Starts one TCP connection, which carries all that it can from the first host to the second."""
        download = Download(self.node(server), self.node(client), (self.ip6 if ipv6 else self.ip)(client), seconds)
        self.cleanup.callback(download.stop)
        return download

    def watch(self, host: str, group: str, source: str | None = None, *, join: bool = True) -> Viewer:
        """Joins a group; with `source`, a host's name or an address, for that sender alone."""
        return self._keep(Viewer(self.node(host), group, self._source(source, group)), join)

    def watch_video(self, host: str, group: str, source: str | None = None, *, join: bool = True) -> VideoViewer:
        return self._keep(VideoViewer(self.node(host), group, self._source(source, group)), join)

    def listen(self, host: str, port: int = PORT, address: str | None = None) -> Viewer:
        """Receives what is sent to the host itself, or to a broadcast address."""
        return self._keep(Viewer(self.node(host), address or self.ip(host), port=port), join=False)

    def capture(self, host: str) -> Capture:
        """Notes what reaches a host; or, for a router, what crosses its link in either direction."""
        is_router = any(router.name == host for router in self.routers)
        capture = Capture(self.node(host), both_ways=is_router, wire=self._tagger.wires.get(host))
        self.cleanup.callback(capture.close)
        return capture

    def tree(self, group: str) -> set[tuple[str, str]]:
        """The links, as (from, to), over which the switches' tables now send a group."""
        return {
            (switch.name, _far_end(switch.intfs[port]).node.name)
            for switch in self.net.switches for port in self.tables(switch.name).outputs(group)}

    def cut(self, one: str, other: str) -> None:
        """Takes the link between two nodes down."""
        for end in self._ends(one, other):
            end.cmd("ip link set", end, "down")

    def silence(self, one: str, other: str) -> None:
        """Makes a link lose every packet, while its ports stay up."""
        for end in self._ends(one, other):
            end.cmd("tc qdisc replace dev", end, "root pfifo limit 0")

    def damage(self, one: str, other: str, percent: float) -> None:
        """Makes a link that was built with `wire=True` lose a share of its packets. 0 ends that."""
        self._ends(one, other)[0].link.lose(percent)

    def mend(self, one: str, other: str) -> None:
        """Undoes `cut` and `silence`."""
        for end in self._ends(one, other):
            if "limit 0p" in end.cmd("tc qdisc show dev", end):
                end.cmd("tc qdisc del dev", end, "root")
                end.config(**end.params)
            end.cmd("ip link set", end, "up")
            if end.node in self.net.hosts:
                prepare_host(end.node)

    def move(self, host: str, switch: str) -> None:
        """Unplugs a host, and plugs it into a new port of a switch."""
        plug = _far_end(self.node(host).defaultIntf())
        plug.node.detach(plug)
        port = self.node(switch).newPort()
        plug.node.delIntf(plug)
        plug.node = self.node(switch)
        plug.node.addIntf(plug, port=port, moveIntfFn=lambda *_: None)
        run("ovs-vsctl", "add-port", switch, plug.name, "--", "set", "Interface", plug.name, f"ofport_request={port}")
        self.net.openvswitch.widen_buffers(switch)

    def _plug_in(self, router: R, at: str, hosts: str, link: Mapping[str, Any]) -> R:
        if not self._is_running:
            raise LabError(f"Call use_espalier, or another use_ method, before adding {router.name}.")
        router.wire(self.node(at), hosts.split(), link)
        self.routers.append(router)
        self.cleanup.callback(router.stop)
        if self.node(at) in self.net.switches:
            for controller in self.controllers:
                controller.describe_links()
            if self.controllers:
                wait_until(lambda: self._is_open(router.port, "bw" in link), f"{router.port} to open", every=0.05)
        router.start()
        return router

    def _is_open(self, port: str, is_shaped: bool) -> bool:
        """Whether a controller has a host port, and its capacity. Until then a router's first query could be lost."""
        pages = [controller.get("/v1/links?page_size=5000") for controller in self.controllers]
        return any(
            link["port_name"] == port and (link["capacity_origin"] == "configured" or not is_shaped)
            for page in pages if page for link in json.loads(page)["links"])

    def _source(self, host_or_address: str | None, group: str) -> str | None:
        is_host = host_or_address and host_or_address in self.net
        return addresses.of_host(self.net[host_or_address], group) if is_host else host_or_address

    def _keep(self, viewer: V, join: bool) -> V:
        self.cleanup.callback(viewer.close)
        if join:
            viewer.join()
        return viewer

    def _ends(self, one: str, other: str) -> tuple[Intf, Intf]:
        links = self.net.linksBetween(self.node(one), self.node(other))
        if not links:
            raise LabError(f"There is no link between {one} and {other}.")
        return links[0].intf1, links[0].intf2


def _far_end(end: Intf) -> Intf:
    return end.link.intf2 if end is end.link.intf1 else end.link.intf1


def _refuse_loops(net: Network) -> None:
    islands = {switch: {switch} for switch in net.switches}
    for link in net.trunks():
        one, other = islands[link.intf1.node], islands[link.intf2.node]
        if one is other:
            raise LabError(f"Snooping needs a topology without loops, and the link {link} closes one.")
        one |= other
        islands.update(dict.fromkeys(other, one))
