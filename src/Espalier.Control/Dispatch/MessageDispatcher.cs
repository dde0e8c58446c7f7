using Espalier.Control.Bridging;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>Reads a switch's messages, and hands each to the part that it is for. Unknown ones are skipped.</summary>
internal sealed class MessageDispatcher(
    EventReporter events,
    Sessions sessions,
    Fabric fabric,
    LinkDiscovery discovery,
    HostTable hosts,
    StreamTable streams,
    Senders senders,
    PacketInDispatcher packetIns,
    StatisticsPoller statistics)
{
    /// <summary>The error messages that switches have sent.</summary>
    public long Errors { get; private set; }

    /// <summary>Returns false if the message is malformed.</summary>
    public bool TryDispatch(Switch from, ReadOnlySpan<byte> message, TimeSpan receivedAt)
    {
        Header.TryRead(message, out var header);
        var probe = from.Datapath.Probe;
        switch (header.Type)
        {
            case MessageType.PacketIn when PacketIn.TryRead(message, out var packet):
                packetIns.Receive(from, packet, receivedAt);
                return true;
            case MessageType.BarrierReply:
                from.Tables.OnBarrier(header.Xid);
                return true;
            case MessageType.EchoReply when Echo.TryRead(message, out var echo):
                discovery.Delays.OnEchoReply(from, echo.Data, receivedAt);
                return true;
            case MessageType.MultipartReply when MultipartReply.TryRead(message, out var reply):
                return from.Tables.IsPartOfDump(header.Xid) ? from.Tables.TryRead(reply)
                    : probe is not null ? sessions.TryReadProbeReply(from.Datapath, probe, reply)
                    : statistics.TryRead(from, header.Xid, reply);
            case MessageType.PortStatus when PortStatus.TryRead(message, out var status):
                // The list of ports that a capability probe waits for is newer than this.
                if (probe is null)
                {
                    var isUp = status.Port.IsUp && status.Reason != PortReason.Delete;
                    fabric.UpdatePort(from, status.Port with { IsUp = isUp });
                }

                return true;
            case MessageType.FlowRemoved when FlowRemoved.TryRead(message, out var removed):
                OnFlowRemoved(from, removed);
                return true;
            case MessageType.Error when ErrorMessage.TryRead(message, out var error):
                if (probe is null && !from.Tables.IsPartOfDump(header.Xid))
                {
                    OnError(from, header.Xid, error);
                }

                return true;
            case MessageType.FeaturesReply when FeaturesReply.TryRead(message, out var features):
                probe?.OnFeatures(features);
                return true;
            case MessageType.Experimenter when BundleControl.TryRead(message, out var control):
                probe?.OnBundleReply(control);
                return true;
            default:
                return header.Type is not (MessageType.PacketIn or MessageType.EchoReply or MessageType.MultipartReply
                    or MessageType.PortStatus or MessageType.FlowRemoved or MessageType.Error);
        }
    }

    private void OnError(Switch from, uint xid, ErrorMessage error)
    {
        Errors++;
        if (!from.Tables.TryRecordError(xid, error))
        {
            events.WarnOnce(from.Name, $"{from} refused a request: {error}");
        }
    }

    private void OnFlowRemoved(Switch from, in FlowRemoved removed)
    {
        var key = new RuleKey(removed.Cookie);
        if (!from.Tables.OnRemoved(removed) || from.Tables.IsHeld)
        {
            return;
        }

        if (removed.Reason != FlowRemovedReason.IdleTimeout)
        {
            // If the rule is still desired, somebody else is changing the tables.
            if (from.Tables.HasRule(key))
            {
                from.Tables.Audit();
            }
        }
        else if (StreamCompiler.Find(streams, from, key) is { } stream)
        {
            senders.Close(stream, "it has fallen silent");
        }
        else if (key.Kind == RuleKind.Host)
        {
            hosts.OnSilent(HostKey.Of(key), from);
        }
    }
}
