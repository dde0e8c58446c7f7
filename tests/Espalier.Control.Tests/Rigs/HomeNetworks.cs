using Espalier.Control.Packets;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>A query as a host received it.</summary>
internal sealed record HeardQuery(TimeSpan At, IpAddress From, IpAddress Group);

/// <summary>What may share a port with a set-top box.</summary>
internal static class HomeNetworks
{
    /// <summary>Adds a host to another's port, where they hear each other.</summary>
    public static ModelHost HostBeside(this Rig rig, ModelHost other, int igmpVersion)
    {
        var host = rig.Network.AddHost(other.Port);
        host.IgmpVersion = igmpVersion;
        host.Received = frame => rig.Streams.ForEach(stream => stream.Hear(host, frame));
        return host;
    }

    /// <summary>A host that has moved from a port that stayed up is listed there too, for a while.</summary>
    public static bool IsListedAs(this ModelHost host, ViewerView viewer) =>
        (viewer.Host, viewer.Switch, viewer.Port.Value)
        == (viewer.Group.IsV4 ? host.Ip : host.LinkLocal, host.Port.Switch.Name, host.Port.Number);

    /// <summary>Has a host send general queries from its own address, from now on, and no others.</summary>
    public static void QueryEvery(this ModelHost router, double seconds)
    {
        var period = TimeSpan.FromSeconds(seconds);
        router.Send(IgmpQuery.Write(new byte[64], (router.Mac, router.Ip), IpAddress.Any, period / 4, 2, period)
            .ToArray());
        router.Port.Switch.Network.Schedule(period, () => router.QueryEvery(seconds));
    }

    /// <summary>A list that grows by each query that reaches the host from now on.</summary>
    public static List<HeardQuery> RecordQueries(this ModelHost host)
    {
        List<HeardQuery> queries = [];
        host.Received += frame =>
        {
            if (IpPacket.TryRead(frame.AsSpan(EthernetFrame.HeaderSize), out var ip)
                && !ip.IsV6 && IgmpQuery.TryRead(ip, out var query))
            {
                queries.Add(new HeardQuery(host.Port.Switch.Network.Now, ip.Source, query.Group));
            }
        };
        return queries;
    }
}
