using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>What real senders and routers do, for the fault simulation. Its ordinary senders only trickle.</summary>
internal sealed class SenderBehaviour(Rig rig, Random random, IpAddress[] groups)
{
    /// <summary>Full datagrams at this pace are well over a trickle, and still few enough to simulate.</summary>
    private const double RealPace = 10;

    private readonly IpAddress[] farSources = Array.ConvertAll<string, IpAddress>(
        groups[0].IsV4 ? ["192.0.2.1", "192.0.2.2"] : ["2001:db8:f::1", "2001:db8:f::2"], IpAddress.Parse);

    private readonly List<TestRouter> routers = [];

    public bool HasRouters => routers.Count > 0;

    public bool IsFar(IpAddress source) => farSources.Contains(source);

    /// <summary>Adds routers, each on a port of its own or beside a host, and says what it did.</summary>
    public IEnumerable<string> AddRouters(ushort vlan)
    {
        for (var left = Pick([0, 0, 1, 1, 2]); left > 0; left--)
        {
            var host = random.Next(4) == 0
                ? rig.HostBeside(Pick(rig.Network.Hosts), 3)
                : rig.Host(Pick(rig.Network.Switches).Name, Pick(["15M", "100M"]));
            host.Vlan = vlan;
            var isV6 = !groups[0].IsV4;
            routers.Add(new TestRouter(rig, host, isV6 ? 3 : Pick([2, 3, 3]), queryInterval: 2, isV6)
            {
                LeaveLatency = TimeSpan.FromSeconds(Pick([0, 0.5])),
            });
            yield return $"{host} on {host.Port} is a router of IGMPv{routers[^1].Version}";
        }
    }

    public string Act()
    {
        var (host, group) = (Pick(rig.Network.Hosts), Pick(groups));
        var own = rig.Streams.FindAll(each => !IsFar(each.Address));
        bool IsFree(IpAddress to, IpAddress address) =>
            !rig.Streams.Exists(
                each => each.IsOn && (each.Sender.Port, each.Group, each.Address) == (host.Port, to, address));
        switch (random.Next(routers.Count == 0 ? 3 : 8))
        {
            case 0 when own.Count > 0 && Pick(own) is var main && IsFree(main.Group, main.Address):
                var standby = rig.Send(host, main.Group, RealPace, payloadBytes: 1316, main.Address);
                return $"{standby} stands by for {main}";
            case 1 when own.FindAll(each => each.IsOn) is [_, ..] sending && Pick(sending) is var stalled:
                var seconds = Pick([0.5, 1.5, 4]);
                stalled.Pause(TimeSpan.FromSeconds(seconds));
                return $"{stalled} stalls for {seconds} s";
            case 3 or 4 or 5 or 6:
                var (offering, source) = (Pick(routers), Pick(farSources));
                offering.Offer(group, source, RealPace);
                return $"{offering.Host} offers {group} from {source}";
            case 7 when Pick(routers) is var failing && failing.Offers.ToList() is [_, ..] offers:
                var (withdrawn, from) = Pick(offers);
                failing.Withdraw(withdrawn, from);
                return $"{failing.Host} loses {withdrawn} from {from}";
            default:
                return IsFree(group, host.AddressFor(group))
                    ? $"{rig.Send(host, group, RealPace, payloadBytes: 1316)} starts as an encoder"
                    : "nothing";
        }
    }

    /// <summary>Has a host send a little to a channel that is on air.</summary>
    public string Intrude(ModelHost host) =>
        rig.Streams.FindAll(each => each.IsOn) is [_, ..] sending && Pick(sending).Group is var group
        && !sending.Exists(
            each => (each.Sender.Port, each.Group, each.Address) == (host.Port, group, host.AddressFor(group)))
            ? $"{rig.Send(host, group, RealPace, payloadBytes: 1316)} intrudes"
            : "nothing";

    /// <summary>Checks that the routers are asked for what is wanted and admitted, and for nothing else.</summary>
    public IEnumerable<string> Faults()
    {
        var ports = rig.Engine.Inspect.RouterPorts().ToList();
        foreach (var router in routers)
        {
            var at = (router.Host.Port.Switch.Name, router.Host.Port.Number);
            var asked = ports.Find(port => (port.Switch, port.Port.Value) == at)?.Requests;
            if (asked is null)
            {
                yield return $"{router.Host} is not known as a router";
            }

            foreach (var request in asked ?? [])
            {
                var isAdmitted = rig.Engine.Inspect.Trees(request.Group)
                    .Where(tree => ports.Count > 1 || (tree.Switch, tree.Port.Value) == at)
                    .SelectMany(tree => tree.Viewers)
                    .Any(viewer => (viewer.Switch, viewer.Port.Value) != at
                        && (ports.Count > 1 || viewer.Reason is Reason.None or Reason.NoSender));
                isAdmitted |= ports.Count > 1 ? rig.PinsOf(request.Group).Any() : rig.Engine.Streams.All.Any(
                    stream => stream.Group.Address == request.Group && $"{stream.Ingress}" == $"{router.Host.Port}"
                        && stream.Served.Any(oif => oif.Port.IsAnchor));
                if (!isAdmitted || !router.AskedGroups.Contains(request.Group))
                {
                    yield return $"{router.Host} is asked for {request.Group} with no viewer, or has not heard it";
                }
            }

            foreach (var host in rig.Network.Hosts.Where(host => host.Port != router.Host.Port && ports.Count == 1))
            {
                if (router.Offers.Any(offer =>
                    host.Wants(offer.Group, offer.Source) && rig.StatusOf(host, offer.Group) == Reason.NoSender))
                {
                    yield return $"{host} has no sender for what {router.Host} offers";
                }
            }
        }
    }

    private T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];
}
