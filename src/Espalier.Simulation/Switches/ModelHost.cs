using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>
/// A host that answers ARP, and implements the host side of IGMP and MLD. It reports a change once, where a real host
/// would repeat it, so that losing one frame loses the report. In versions 1 and 2 it does as Linux does on hearing a
/// neighbour's report: it does not answer the pending query, and sends no leave (RFC 2236, section 3).
/// </summary>
internal sealed class ModelHost
{
    private const int RecordsInAFrame = 180;
    private const int MldRecordsInAFrame = 70;

    // A storm's hosts join millions of groups and name no sources, so the records that do are kept apart.
    private readonly HashSet<IpAddress> groups = [];
    private readonly Dictionary<IpAddress, HostRecord> filters = [];

    /// <summary>The groups that a neighbour has reported since this host did, and when.</summary>
    private readonly Dictionary<IpAddress, TimeSpan> overheard = [];

    public ModelHost(int number, ModelPort port)
    {
        Name = $"h{number}";
        Mac = new MacAddress(0x0200_0000_0000 + (ulong)number);
        Ip = IpAddress.FromV4(0x0A00_0000 + (uint)number);
        Ip6 = IpAddress.FromV6(new UInt128(0x2001_0DB8UL << 32, (ulong)number));
        LinkLocal = IpAddress.FromV6(new UInt128(0xFE80UL << 48, (ulong)number));
        Port = port;
        port.Hosts.Add(this);
    }

    public string Name { get; }

    public MacAddress Mac { get; }

    public IpAddress Ip { get; }

    /// <summary>2001:db8::1 for h1, and so on.</summary>
    public IpAddress Ip6 { get; }

    /// <summary>The address of its MLD reports.</summary>
    public IpAddress LinkLocal { get; }

    /// <summary>The tag that it gives its frames, and the only one that it hears; 0 for none.</summary>
    public ushort Vlan { get; set; }

    public ModelPort Port { get; private set; }

    /// <summary>Below 3, it speaks MLDv1 too.</summary>
    public int IgmpVersion { get; set; } = 3;

    /// <summary>In version 1, it answers general queries only, and takes up to 10 s whatever they say.</summary>
    public bool KeepsToRfc1112 { get; set; }

    /// <summary>All that the host sends is lost.</summary>
    public bool IsMute { get; set; }

    /// <summary>Sees each frame that reaches the host.</summary>
    public Action<byte[]>? Received { get; set; }

    public IEnumerable<IpAddress> Groups => groups;

    private ModelNetwork Network => Port.Switch.Network;

    public bool Wants(IpAddress group, IpAddress source) =>
        StateOf(group) is var state && state.Sources.Contains(source) == (state.Type == RecordType.IsInclude);

    /// <summary>Asks for the group from every source but those given.</summary>
    public void Join(IpAddress group, params IpAddress[] except) => Listen(new(RecordType.IsExclude, group, except));

    /// <summary>Asks for the group from the given sources only.</summary>
    public void JoinOnly(IpAddress group, params IpAddress[] sources) =>
        Listen(new(RecordType.IsInclude, group, sources));

    public void Leave(IpAddress group) => JoinOnly(group);

    /// <summary>Reports a group's state at once, as if it had been queried.</summary>
    public void Report(IpAddress group) => Answer(group, [], Network.Now, !group.IsV4);

    public byte[] Datagram(IpAddress group, int payloadBytes = 18) =>
        Tagged(HostFrames.Udp((Mac, AddressFor(group)), (MacAddress.OfGroup(group), group), payloadBytes));

    public byte[] Datagram(ModelHost to) => Tagged(HostFrames.Udp((Mac, Ip), (to.Mac, to.Ip)));

    /// <summary>Its own address in the family of another.</summary>
    public IpAddress AddressFor(IpAddress other) => other.IsV4 ? Ip : Ip6;

    /// <summary>A frame with the tag that this host gives its own.</summary>
    public byte[] Tagged(byte[] frame) => Vlan == 0 ? frame : EthernetFrame.Retagged(frame, Vlan).ToArray();

    public void Send(byte[] frame)
    {
        if (!Port.IsUp || IsMute)
        {
            return;
        }

        Port.Switch.Receive(Port, frame);
        foreach (var neighbour in Port.Hosts)
        {
            if (neighbour != this)
            {
                neighbour.Receive(frame);
            }
        }
    }

    /// <summary>Unplugs the host, and plugs it into a new port. The old one stays up if it has others.</summary>
    public void MoveTo(ModelSwitch other)
    {
        Port.Hosts.Remove(this);
        if (Port.Hosts.Count == 0)
        {
            Port.IsUp = false;
        }

        Port = other.AddPort();
        Port.Hosts.Add(this);
        overheard.Clear();
    }

    public void Receive(byte[] bytes)
    {
        Received?.Invoke(bytes);
        if (!EthernetFrame.TryRead(bytes, out var frame) || frame.VlanId != Vlan)
        {
            return;
        }

        if (frame.EtherType == EthernetFrame.Arp && ArpPacket.TryRead(frame.Payload, out var arp)
            && arp.IsRequest && arp.TargetIp == Ip)
        {
            var reply = new byte[EthernetFrame.MinimumSize];
            new ArpPacket(false, Mac, Ip, arp.SenderMac, arp.SenderIp).Write(reply);
            Network.Schedule(TimeSpan.Zero, () => Send(Tagged(reply)));
        }
        else if (groups.Count > 0 && IpPacket.TryRead(frame, out var packet))
        {
            if (IgmpQuery.TryRead(packet, out var query))
            {
                OnQuery(query, packet.IsV6);
            }
            else if (IgmpVersion < 3 && IgmpReport.TryRead(packet, out var report) && report.Version < 3
                && report.MoveNext() && report.Current.Type == RecordType.IsExclude)
            {
                overheard[report.Current.Group] = Network.Now;
            }
        }
    }

    public override string ToString() => Name;

    private void OnQuery(in IgmpQuery query, bool isV6)
    {
        var (group, sources, askedAt) = (query.Group, query.Sources.ToArray(), Network.Now);
        var isSlow = IgmpVersion == 1 && KeepsToRfc1112;
        if (isV6 && groups.All(each => each.IsV4))
        {
            return;
        }

        if (group == IpAddress.Any || !(isSlow || group.IsLinkLocalMulticast))
        {
            var longest = isSlow ? TimeSpan.FromSeconds(10) : query.MaxResponse;
            Network.Schedule(longest * Network.Random.NextDouble(), () => Answer(group, sources, askedAt, isV6));
        }
    }

    /// <summary>The group's current-state record.</summary>
    private HostRecord StateOf(IpAddress group) => !groups.Contains(group)
        ? new HostRecord(RecordType.IsInclude, group, [])
        : filters.GetValueOrDefault(group, new HostRecord(RecordType.IsExclude, group, []));

    // RFC 3376, section 5.1.
    private void Listen(HostRecord now)
    {
        var (before, include) = (StateOf(now.Group), now.Type == RecordType.IsInclude);
        _ = include && now.Sources.Length == 0 ? groups.Remove(now.Group) : groups.Add(now.Group);
        if (now.Sources.Length > 0)
        {
            filters[now.Group] = now;
        }
        else if (before.Sources.Length > 0)
        {
            filters.Remove(now.Group);
        }

        if (before.Type != now.Type || IgmpVersion < 3)
        {
            Report([now with { Type = include ? RecordType.ToInclude : RecordType.ToExclude }]);
            return;
        }

        HostRecord[] changes =
        [
            new(include ? RecordType.Allow : RecordType.Block, now.Group, [.. now.Sources.Except(before.Sources)]),
            new(include ? RecordType.Block : RecordType.Allow, now.Group, [.. before.Sources.Except(now.Sources)]),
        ];
        Report(Array.FindAll(changes, change => change.Sources.Length > 0));
    }

    // RFC 3376, section 5.2.
    private void Answer(IpAddress group, IpAddress[] sources, TimeSpan askedAt, bool isV6)
    {
        bool IsUnanswered(IpAddress each) => !overheard.TryGetValue(each, out var at) || at < askedAt;
        if (group == IpAddress.Any)
        {
            Report([.. Groups.Where(each => each.IsV4 != isV6 && IsUnanswered(each)).Select(StateOf)]);
        }
        else if (groups.Contains(group) && (sources.Length == 0 || IgmpVersion < 3))
        {
            Report(IsUnanswered(group) ? [StateOf(group)] : []);
        }
        else if (Array.FindAll(sources, source => Wants(group, source)) is [_, ..] wanted)
        {
            Report([new HostRecord(RecordType.IsInclude, group, wanted)]);
        }
    }

    private void Report(ReadOnlySpan<HostRecord> records)
    {
        var (from, most) = records is [{ Group.IsV4: false }, ..] ? ((Mac, LinkLocal), MldRecordsInAFrame)
            : ((Mac, Ip), RecordsInAFrame);
        if (IgmpVersion == 3)
        {
            for (var at = 0; at < records.Length; at += most)
            {
                Send(Tagged(ReportFrames.Report(from, records[at..Math.Min(at + most, records.Length)])));
            }

            return;
        }

        foreach (var (_, group, _) in records)
        {
            var wasLastReporter = !overheard.Remove(group);
            if (groups.Contains(group))
            {
                var type = IgmpVersion == 1 ? IgmpReport.Version1 : IgmpReport.Version2;
                Send(Tagged(ReportFrames.OldReport(from, type, group)));
            }
            else if (IgmpVersion == 2 && wasLastReporter)
            {
                Send(Tagged(ReportFrames.OldReport(from, IgmpReport.Leave, group)));
            }
        }
    }
}
