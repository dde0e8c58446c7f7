"""Gives each switch an ovs-vswitchd of its own, as in a real network. One that is shared counts for all at once."""

import os

from espalier_lab.openvswitch import OpenVSwitch
from espalier_lab.processes import run


def use_espalier_on_own_daemons(lab, config):
    espalier = lab.add_espalier(config, [])
    shared = {name: value for name, value in os.environ.items() if name.startswith("OVS_")}
    for switch in lab.net.switches:
        (folder := lab.net.folder / switch.name).mkdir()
        daemon = OpenVSwitch(folder, "user")
        lab.cleanup.callback(daemon.stop)
        ports = [
            word for end, number in switch.ports.items() if end.name != "lo"
            for word in ("--", "add-port", switch.name, end, "--", "set", "Interface", end, f"ofport_request={number}")]
        run("ovs-vsctl", "add-br", switch.name, "--", "set", "Bridge", switch.name, "datapath_type=netdev",
            "fail_mode=secure", f"other_config:datapath-id={switch.dpid}", *ports)
        daemon.widen_buffers(switch.name)
        run("ovs-vsctl", "set-controller", switch.name, f"tcp:127.0.0.1:{espalier.openflow_port}")
        # Every daemon wants a device of this name.
        run("ip", "link", "set", "ovs-netdev", "down")
        run("ip", "link", "set", "ovs-netdev", "name", f"own-{switch.name}")
    os.environ.update(shared)
    espalier.wait_for_network()
    return espalier
