"""The least controller that can serve a join: any packet-in sends each switch one ready-made entry.

Usage: least_controller.py PORT GROUP DATAPATH:OUTPUT...
"""

import selectors
import socket
import struct
import sys

HELLO, ECHO_REQUEST, ECHO_REPLY, FEATURES_REQUEST, FEATURES_REPLY, PACKET_IN, FLOW_MOD = 0, 2, 3, 5, 6, 10, 14
ANY = 0xFFFFFFFF


def message(kind, body=b"", xid=0):
    return struct.pack("!BBHI", 4, kind, 8 + len(body), xid) + body


def entry(group, output):
    fields = struct.pack("!IH", 0x80000A02, 0x0800) + struct.pack("!I", 0x80001804) + socket.inet_aton(group)
    match = (struct.pack("!HH", 1, 4 + len(fields)) + fields).ljust(24, b"\0")
    apply = struct.pack("!HH4x", 4, 24) + struct.pack("!HHIH6x", 0, 16, output, 0)
    return message(FLOW_MOD, struct.pack("!QQBBHHHIIIH2x", 0, 0, 0, 0, 0, 0, 100, ANY, ANY, ANY, 0) + match + apply)


def serve(port, entries):
    waiting, ready = selectors.DefaultSelector(), {}
    listener = socket.create_server(("127.0.0.1", port))
    waiting.register(listener, selectors.EVENT_READ)
    while True:
        for key, _ in waiting.select():
            if key.fileobj is listener:
                switch = listener.accept()[0]
                switch.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                switch.sendall(message(HELLO) + message(FEATURES_REQUEST))
                waiting.register(switch, selectors.EVENT_READ)
                continue
            switch = key.fileobj
            if not (header := switch.recv(8, socket.MSG_WAITALL)):
                waiting.unregister(switch)
                ready.pop(switch, None)
                continue
            _, kind, length, xid = struct.unpack("!BBHI", header)
            body = switch.recv(length - 8, socket.MSG_WAITALL) if length > 8 else b""
            if kind == PACKET_IN:
                for each, flow_mod in ready.items():
                    each.sendall(flow_mod)
            elif kind == ECHO_REQUEST:
                switch.sendall(message(ECHO_REPLY, body, xid))
            elif kind == FEATURES_REPLY:
                ready[switch] = entries[int.from_bytes(body[:8], "big")]


if __name__ == "__main__":
    hops = (map(int, hop.split(":")) for hop in sys.argv[3:])
    serve(int(sys.argv[1]), {datapath: entry(sys.argv[2], output) for datapath, output in hops})
