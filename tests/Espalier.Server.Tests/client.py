"""Drives a controller with grpcio, by reflection: client.py ADDRESS. It expects s1 and s2, and a sender on s1."""

import sys

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

channel = grpc.insecure_channel(sys.argv[1], options=[("grpc.enable_http_proxy", 0)])


def fields(message):
    """The values of a message whose fields all have a length, as those of reflection have."""
    while message:
        number, length, shift, at = message[0] >> 3, 0, 0, 1
        while shift == 0 or message[at - 1] & 0x80:
            length, shift, at = length | (message[at] & 0x7F) << shift, shift + 7, at + 1
        yield number, message[at:at + length]
        message = message[at + length:]


def reflect(symbol):
    """Debian has no grpcio-reflection, so the question is written and the answer is read as bytes."""
    ask = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    [answer] = ask(iter([bytes([4 << 3 | 2, len(symbol)]) + symbol]))
    files = [descriptor_pb2.FileDescriptorProto.FromString(file) for _, file in fields(dict(fields(answer))[4])]
    pool, added = descriptor_pool.DescriptorPool(), set()
    while len(added) < len(files):
        ready = next(file for file in files if file.name not in added and added >= set(file.dependency))
        pool.Add(ready)
        added.add(ready.name)
    return pool.FindServiceByName(symbol.decode())


service = reflect(b"espalier.v1.Controller")
factory = message_factory.MessageFactory(service.file.pool)


def call(name, streams=False, **request):
    method = service.methods_by_name[name]
    asked, answered = factory.GetPrototype(method.input_type), factory.GetPrototype(method.output_type)
    make = channel.unary_stream if streams else channel.unary_unary
    return make(f"/{service.full_name}/{name}", asked.SerializeToString, answered.FromString)(asked(**request))


SERVING = b"\x08\x01"
assert channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == SERVING
assert [switch.name for switch in call("ListSwitches").switches] == ["s1", "s2"]

events = call("Watch", streams=True)
assert next(events).kind == "watching"
call("SetChannel", entry={"group": "239.1.1.1", "name": "News", "rate_bps": 4e6})
call("Join", port="s2:1", group="News")
admitted = next(event for event in events if event.kind == "viewer_admitted")
events.cancel()
[tree] = call("ListTrees", group="News").trees
print(admitted.channel, [edge.to for edge in tree.edges], tree.reserved_bps)

try:
    call("RemoveChannel", group="239.9.9.9")
except grpc.RpcError as failure:
    print(failure.code().name)
