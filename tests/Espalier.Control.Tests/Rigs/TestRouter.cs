using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>A multicast router on a host's port. It queries, and sends what it offers only while it is asked.</summary>
internal sealed class TestRouter
{
    private readonly Rig rig;
    private readonly IpAddress address;
    private readonly Dictionary<(IpAddress Group, IpAddress Source), (double PerSecond, TestStream? Sent)> offers = [];

    /// <summary>When each request runs out. The source is 0.0.0.0 for any but the excluded ones.</summary>
    private readonly Dictionary<(IpAddress Group, IpAddress Source), (TimeSpan Until, IpAddress[] Excluded)> asked = [];

    /// <param name="isV6">It speaks MLDv2, as version 3.</param>
    public TestRouter(Rig rig, ModelHost host, int version = 3, double queryInterval = 125, bool isV6 = false)
    {
        address = isV6 ? host.LinkLocal : host.Ip;
        (this.rig, Host, Version, QueryInterval) = (rig, host, version, TimeSpan.FromSeconds(queryInterval));
        host.Received += Hear;
        QueryPeriodically();
    }

    public ModelHost Host { get; }

    public int Version { get; }

    public TimeSpan QueryInterval { get; }

    public int PayloadBytes { get; init; } = 1316;

    /// <summary>How long it goes on sending after a leave that nobody overrides.</summary>
    public TimeSpan LeaveLatency { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>The records that it has heard, such as <c>v3 ToExclude 239.1.1.1 {}</c>.</summary>
    public List<string> Heard { get; } = [];

    public IEnumerable<IpAddress> AskedGroups =>
        asked.Where(each => each.Value.Until > rig.Now).Select(each => each.Key.Group).Distinct().Order();

    public IEnumerable<(IpAddress Group, IpAddress Source)> Offers => offers.Keys;

    public void Offer(IpAddress group, IpAddress source, double perSecond = 100)
    {
        offers.TryAdd((group, source), (perSecond, null));
        Follow();
    }

    public void Withdraw(IpAddress group, IpAddress source)
    {
        offers.Remove((group, source), out var offer);
        offer.Sent?.Stop();
    }

    /// <summary>What it is sending to a group now, if anything.</summary>
    public TestStream? Sending(IpAddress group, IpAddress? source = null) => offers
        .Where(each => each.Key.Group == group && each.Key.Source == (source ?? each.Key.Source))
        .Select(each => each.Value.Sent)
        .FirstOrDefault(sent => sent is not null);

    public void Query(IpAddress group)
    {
        var (from, response) = ((Host.Mac, address), TimeSpan.FromSeconds(0.5));
        byte[] older = [IgmpQuery.Type, Version == 1 ? default : (byte)5, 0, 0, .. PimFrames.Bytes(group)];
        InternetChecksum.Seal(older, 2);
        var to = group == IpAddress.Any ? IpAddress.Parse("224.0.0.1") : group;
        var frame = Version == 3
            ? IgmpQuery.Write(new byte[128], from, group, response, 2, QueryInterval).ToArray()
            : IpPacket.Write(new byte[60], from, (MacAddress.OfGroup(to), to), IpPacket.Igmp, older).ToArray();
        Host.Send(frame = Host.Tagged(frame));

        // Its own host side answers too.
        Host.Receive(frame);
    }

    private void QueryPeriodically()
    {
        Query(IpAddress.Any);
        rig.Network.Schedule(QueryInterval, QueryPeriodically);
    }

    private void Hear(byte[] bytes)
    {
        if (!EthernetFrame.TryRead(bytes, out var frame) || !IpPacket.TryRead(frame, out var ip)
            || !IgmpReport.TryRead(ip, out var report) || report.Version > Version || frame.VlanId != Host.Vlan)
        {
            return;
        }

        foreach (var record in report)
        {
            var (group, sources) = (record.Group, record.Sources.ToArray());
            Heard.Add($"v{report.Version} {record.Type} {group} {{{string.Join(' ', sources)}}}");
            Apply(record.Type, group, sources);
        }

        rig.Network.Schedule(TimeSpan.Zero, Follow);
    }

    private void Apply(RecordType type, IpAddress group, IpAddress[] sources)
    {
        var holds = (2 * QueryInterval) + TimeSpan.FromSeconds(0.5);
        void Set(IpAddress source, TimeSpan time, IpAddress[] excluded)
        {
            asked[(group, source)] = (rig.Now + time, excluded);
            rig.Network.Schedule(time, Follow);
        }

        var ending = asked.Where(each => each.Key.Group == group && each.Value.Until > rig.Now + LeaveLatency)
            .Where(each => type is RecordType.ToInclude or RecordType.ToExclude
                || (type == RecordType.Block && sources.Contains(each.Key.Source)))
            .ToList();
        ending.ForEach(each => Set(each.Key.Source, LeaveLatency, each.Value.Excluded));
        var all = asked.GetValueOrDefault((group, IpAddress.Any));
        if (type is RecordType.IsExclude or RecordType.ToExclude)
        {
            Set(IpAddress.Any, holds, sources);
        }
        else if (type == RecordType.Block && all.Until > rig.Now)
        {
            Set(IpAddress.Any, all.Until - rig.Now, [.. all.Excluded, .. sources]);
        }
        else if (type != RecordType.Block)
        {
            Array.ForEach(sources, source => Set(source, holds, []));
        }
    }

    private void Follow()
    {
        foreach (var ((group, source), (perSecond, sent)) in offers.ToList())
        {
            var all = asked.GetValueOrDefault((group, IpAddress.Any));
            var isWanted = asked.GetValueOrDefault((group, source)).Until > rig.Now
                || (all.Until > rig.Now && !all.Excluded.Contains(source));
            if (!isWanted)
            {
                sent?.Stop();
            }

            offers[(group, source)] =
                (perSecond, isWanted ? sent ?? rig.Send(Host, group, perSecond, PayloadBytes, source) : null);
        }
    }
}
