"""Espalier as the controller of a Mininet script of one's own, on the machine's own Open vSwitch."""

import atexit
import tempfile
from pathlib import Path

from mininet.log import output
from mininet.net import Mininet
from mininet.node import OVSSwitch

from .controller import Config, Espalier, Plugins, plugin_options
from .errors import LabError
from .isolation import give_to_user
from .network import ControllerAddress, prepare_host
from .openvswitch import datapath
from .program import put_on_path
from .wiring import Wiring


class _ScriptWiring(Wiring):
    def __init__(self, net: Mininet) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="espalier-"))
        self.switches, self.links = net.switches, net.links
        give_to_user(self.folder)


def attach(net: Mininet, config: Config = "", plugin: Plugins = (), http: int = 9653) -> Espalier:
    """Starts Espalier in the place of a network's controllers. Call it before `net.start()`.

    `net.start()` then prepares the hosts for multicast, and returns once the controller knows the network.
    `net.stop()` ends the controller. `config` is a file's name, YAML text, or a dictionary.
    """
    if isinstance(config, str) and config and not any(sign in config for sign in "\n:"):
        config = Path(config)
    put_on_path()
    wiring = _ScriptWiring(net)
    wiring.refuse_shared_ids()
    espalier = Espalier(wiring, config, plugin_options(plugin))
    espalier.http_port = http
    atexit.register(espalier.kill)
    espalier.start()
    output(f"*** Espalier logs to {espalier.log_file}, and its map is at http://127.0.0.1:{http}/\n")
    start, stop = net.start, net.stop

    def start_with_espalier() -> None:
        if not net.built:
            net.build()
        wiring.refuse_shared_ids()
        _prepare(net, espalier.openflow_port)
        espalier.describe_links()
        start()
        try:
            espalier.wait_for_network()
        except LabError as error:
            raise LabError(f"{error} The controller's log is {espalier.log_file}.") from None

    def stop_with_espalier() -> None:
        stop()
        espalier.kill()

    net.start, net.stop = start_with_espalier, stop_with_espalier
    return espalier


def _prepare(net: Mininet, controller_port: int) -> None:
    while net.controllers:
        net.controllers.pop().terminate()
    net.addController("c0", ControllerAddress, port=controller_port)
    for switch in net.switches:
        if isinstance(switch, OVSSwitch) and datapath() == "user":
            switch.datapath = "user"
    for host in net.hosts:
        # A host in the machine's own namespace, as a NAT is, has the machine's routes and settings.
        if host.inNamespace and host.intfs:
            prepare_host(host)
