using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>The Register state machine of a source's own router (RFC 7761, section 4.4.1).</summary>
internal sealed class FirstHop(PimAgent agent, Node node, PimSm options, Feed feed, Action changed)
{
    private Router? rp;
    private Alarm? timer;
    private bool isRegistering;
    private int packetBytes = Register.SmallestPacket(options.Addresses);

    /// <summary>The RP to which the data plane should now tunnel the stream, if any.</summary>
    public NodeId? TunnelRp => isRegistering && options.RegisterInDataPlane ? rp?.Id : null;

    public void Update(Router? groupRp)
    {
        var wanted = groupRp is { } other && options.RouteFrom(node, other.Id)?.Next is not null ? groupRp : null;
        if (wanted != rp)
        {
            Close();
            (rp, isRegistering) = (wanted, wanted is not null);
            Send();
        }
    }

    public void OnPacket(int bytes)
    {
        packetBytes = Math.Max(bytes, Register.SmallestPacket(options.Addresses));
        Send();
    }

    /// <summary>Sends the stream's latest packet to the RP, unless Registers are suppressed.</summary>
    public void Send()
    {
        if (isRegistering)
        {
            Send(packetBytes);
        }
    }

    public void OnStop(RegisterStop stop)
    {
        if (stop.From.Id == rp?.Id)
        {
            Close();
            isRegistering = false;
            var suppression = PimTimers.RegisterSuppression * (0.5 + node.Random.NextDouble());
            timer = node.Later(suppression - PimTimers.RegisterProbe, Probe);
        }
    }

    public void Close() => timer?.Cancel();

    private void Probe()
    {
        Send(0);
        timer = node.Later(PimTimers.RegisterProbe, () =>
        {
            isRegistering = true;
            Send();
            changed();
        });
    }

    private void Send(int bytes) => agent.Route(new Register(options.Addresses, agent.Self, rp!.Value, feed, bytes));
}
