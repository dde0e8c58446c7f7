using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Reads a switch's messages, and hands each to the part that it is for. Unknown ones are stepped over.
/// </summary>
internal sealed class Dispatcher(
    Context context,
    Fabric fabric,
    Sessions sessions,
    PacketIns packetIns,
    Statistics statistics,
    Senders senders,
    HostTable hosts)
{
    /// <summary>Returns false if the message is malformed.</summary>
    public bool TryDispatch(Switch from, ReadOnlySpan<byte> message, TimeSpan receivedAt)
    {
        Header.TryRead(message, out var header);
        var greeting = sessions.GreetingOf(from);
        switch (header.Type)
        {
            case MessageType.PacketIn when PacketIn.TryRead(message, out var packet):
                packetIns.Receive(from, packet, receivedAt);
                return true;
            case MessageType.BarrierReply:
                from.Tables.OnBarrier(header.Xid);
                return true;
            case MessageType.EchoReply when Echo.TryRead(message, out var echo):
                LinkDiscovery.OnEchoReply(from, echo.Data, receivedAt);
                return true;
            case MessageType.MultipartReply when MultipartReply.TryRead(message, out var reply):
                return from.Tables.IsReading(header.Xid) ? from.Tables.TryRead(reply)
                    : greeting is not null ? sessions.TryGreet(from, greeting, reply)
                    : statistics.TryRead(from, reply);
            case MessageType.PortStatus when PortStatus.TryRead(message, out var status):
                // The list of ports that a greeting waits for is newer than this.
                if (greeting is null)
                {
                    var isUp = status.Port.IsUp && status.Reason != PortReason.Delete;
                    fabric.Describe(from, status.Port with { IsUp = isUp });
                }

                return true;
            case MessageType.FlowRemoved when FlowRemoved.TryRead(message, out var removed):
                OnFlowRemoved(from, removed);
                return true;
            case MessageType.Error when ErrorMessage.TryRead(message, out var error):
                if (greeting is null && !from.Tables.IsReading(header.Xid))
                {
                    OnError(from, header.Xid, error);
                }

                return true;
            case MessageType.Experimenter when BundleControl.TryRead(message, out var control):
                greeting?.OnBundleReply(control);
                return true;
            default:
                return header.Type is not (MessageType.PacketIn or MessageType.EchoReply or MessageType.MultipartReply
                    or MessageType.PortStatus or MessageType.FlowRemoved or MessageType.Error);
        }
    }

    private void OnError(Switch from, uint xid, ErrorMessage error)
    {
        context.Counters.OpenFlowErrors++;
        if (!from.Tables.TryBlame(xid, error))
        {
            context.WarnOnce(from, $"{from} refused a request: {error}");
        }
    }

    private void OnFlowRemoved(Switch from, in FlowRemoved removed)
    {
        var key = new RuleKey(removed.Cookie);
        if (from.Tables.IsHeld)
        {
            from.Tables.Found?.Flows.Remove((removed.Table, removed.Priority, removed.Match));
        }
        else if (removed.Reason != FlowRemovedReason.IdleTimeout)
        {
            // If we did not ask for this, somebody else is at the tables.
            if (from.Tables[key] is not null)
            {
                from.Tables.Audit();
            }
        }
        else if (senders.Find(from, key) is { } stream)
        {
            senders.Close(stream, "it has fallen silent");
        }
        else if (key.Kind == RuleKind.Host)
        {
            hosts.OnSilent(new MacAddress(key.Id), from);
        }
    }
}
