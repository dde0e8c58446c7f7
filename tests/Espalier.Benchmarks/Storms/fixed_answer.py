"""The least that an os-ken controller can do for a join: one fixed group-mod, with no parsing and no routing."""

from os_ken.base import app_manager
from os_ken.controller import handler, ofp_event
from os_ken.ofproto import ofproto_v1_3 as openflow
from os_ken.ofproto import ofproto_v1_3_parser as messages


def write_group(switch, command):
    bucket = messages.OFPBucket(actions=[messages.OFPActionOutput(1)])
    switch.send_msg(messages.OFPGroupMod(switch, command, openflow.OFPGT_ALL, 1, [bucket]))


class FixedAnswer(app_manager.OSKenApp):
    OFP_VERSIONS = [openflow.OFP_VERSION]

    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def on_switch(self, event):
        switch = event.msg.datapath
        pass_up = [messages.OFPActionOutput(openflow.OFPP_CONTROLLER, openflow.OFPCML_NO_BUFFER)]
        instructions = [messages.OFPInstructionActions(openflow.OFPIT_APPLY_ACTIONS, pass_up)]
        igmp = messages.OFPMatch(eth_type=0x0800, ip_proto=2)
        switch.send_msg(messages.OFPFlowMod(switch, match=igmp, instructions=instructions))
        write_group(switch, openflow.OFPGC_ADD)

    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
    def on_report(self, event):
        write_group(event.msg.datapath, openflow.OFPGC_MODIFY)
