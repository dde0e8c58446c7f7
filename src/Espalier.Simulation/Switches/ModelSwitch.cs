using System.Buffers.Binary;
using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>
/// An OpenFlow 1.3 switch that behaves as Open vSwitch does, in secure fail mode: its tables outlive a connection, and
/// a packet that no entry matches is dropped. It has no I/O, and its time is its network's.
/// </summary>
internal sealed class ModelSwitch
{
    private readonly Dictionary<uint, ModelPort> ports = [];

    public ModelSwitch(ModelNetwork network, ulong datapathId, string name)
    {
        (Network, DatapathId, Name) = (network, datapathId, name);
        Tables = new SwitchTables(OnRemoved);
    }

    public ModelNetwork Network { get; }

    public ulong DatapathId { get; }

    public string Name { get; }

    public SwitchTables Tables { get; private set; }

    public IReadOnlyDictionary<uint, ModelPort> Ports => ports;

    /// <summary>The connection to the controller, while there is one.</summary>
    public ModelConnection? Session { get; private set; }

    /// <summary>What it calls itself in its description.</summary>
    public string Hardware { get; set; } = "Model switch";

    public bool HasMeters { get; set; } = true;

    public bool HasBundles { get; set; } = true;

    public ModelLimits Limits { get; set; } = new();

    /// <summary>Sees each valid change before it is made, and may answer it with an error instead.</summary>
    public Func<TableChange, ErrorMessage?>? Refuse { get; set; }

    /// <summary>Called for each change that a controller has made.</summary>
    public Action<TableChange>? Changed { get; set; }

    /// <summary>The highest generation that a controller has asked for a role with.</summary>
    public ulong GenerationId { get; set; }

    /// <summary>A frame's headers, as an exact match on all that it has.</summary>
    public static Match HeadersOf(ReadOnlySpan<byte> bytes)
    {
        EthernetFrame.TryRead(bytes, out var frame);
        var match = new Match
        {
            EthDst = frame.Destination.Value,
            EthSrc = frame.Source.Value,
            VlanId = (ushort)(frame.HasTag ? Match.VlanPresent | frame.VlanId : 0),
            EthType = frame.EtherType,
        };
        if (!IpPacket.TryRead(frame, out var ip))
        {
            return match;
        }

        var hasPorts = ip is { Protocol: IpPacket.Tcp or IpPacket.Udp, Payload.Length: >= 4 };
        return match with
        {
            IpProto = ip.Protocol,
            Ipv4Src = ip.IsV6 ? null : ip.Source.V4,
            Ipv4Dst = ip.IsV6 ? null : ip.Destination.V4,
            Ipv6Src = ip.IsV6 ? ip.Source.V6 : null,
            Ipv6Dst = ip.IsV6 ? ip.Destination.V6 : null,
            Icmpv6Type = ip is { IsV6: true, Protocol: IpPacket.Icmpv6, Payload: [var type, ..] } ? type : null,
            SourcePort = hasPorts ? BinaryPrimitives.ReadUInt16BigEndian(ip.Payload) : null,
            DestinationPort = hasPorts ? BinaryPrimitives.ReadUInt16BigEndian(ip.Payload[2..]) : null,
        };
    }

    /// <summary>Adds a port with the next number. Like a veth, it reports 10 Gbit/s unless told otherwise.</summary>
    public ModelPort AddPort(Rate? speed = null)
    {
        var number = (uint)ports.Count + (ports.ContainsKey(PortNumber.Local) ? 0u : 1u);
        var mac = 0x0600_0000_0000 | ((DatapathId & 0xFF_FFFF) << 16) | number;
        var description = new PortDescription(
            number, $"{Name}-eth{number}", mac, true, speed?.BitsPerSecond ?? 10_000_000_000);
        Session?.Output.WritePortStatus(PortReason.Add, description);
        return ports[number] = new ModelPort(this, description);
    }

    /// <summary>Brings up the switch's own interface, which reports no speed.</summary>
    public ModelPort AddLocalPort()
    {
        var description = new PortDescription(PortNumber.Local, Name, 0x0A00_0000_0000, true, 0);
        Session?.Output.WritePortStatus(PortReason.Modify, description);
        return ports[PortNumber.Local] = new ModelPort(this, description);
    }

    /// <summary>
    /// Begins a connection, in place of any old one. The switch sends nothing until the controller does.
    /// </summary>
    public ModelConnection Connect() => Session = new ModelConnection(this);

    public void Disconnect() => Session = null;

    /// <summary>Loses the connection and every table.</summary>
    public void Reboot()
    {
        Disconnect();
        Tables = new SwitchTables(OnRemoved);
    }

    /// <summary>Takes a frame from the wire: it is counted, metered, and sent on.</summary>
    public void Receive(ModelPort port, byte[] frame)
    {
        port.CountReceived(frame.Length);
        Process(port.Number, frame);
    }

    /// <summary>Sends a frame out of a port, which may be a reserved one.</summary>
    public void Output(uint inPort, uint port, byte[] frame)
    {
        if (port == PortNumber.Table)
        {
            ports.GetValueOrDefault(inPort)?.CountReceived(frame.Length);
            Process(inPort, frame);
        }
        else if (Resolve(inPort, port) is { } output)
        {
            output.CountTransmitted(frame.Length);
            Network.Transmit(output, frame);
        }
    }

    /// <summary>The entry that a packet meets after <paramref name="flow"/>, if it goes on to another table.</summary>
    /// <param name="frame">As the flow has left it. It is read only if the flow changes its tag.</param>
    public ModelFlow? Next(ModelFlow flow, ref Match packet, ReadOnlySpan<byte> frame = default)
    {
        var instructions = flow.Entry.Instructions;
        if (instructions.GotoTable is not { } table)
        {
            return null;
        }

        packet = (instructions.Vlan == default ? packet : HeadersOf(frame)) with
        {
            InPort = packet.InPort,
            Metadata = instructions.WriteMetadata ?? packet.Metadata,
        };
        return Tables.Lookup(table, packet);
    }

    /// <summary>The copies that some instructions make of a frame, each with the port that it is sent to.</summary>
    public IEnumerable<(uint Port, byte[] Frame)> Copies(Instructions instructions, byte[] frame)
    {
        (uint, byte[])[] direct = instructions.Output is { } port ? [(port, frame)] : [];
        return instructions.Group is { } id && Tables.Groups.ContainsKey(id)
            ? direct.Concat(Copies(Tables.Groups[id], frame))
            : direct;
    }

    /// <summary>The port numbers that some instructions name, themselves or through their group.</summary>
    public ImmutableArray<uint> Outputs(in Instructions instructions)
    {
        var group = instructions.Group is { } id ? Tables.Groups[id] : default;
        var buckets = PortsTakenBy(group);
        return instructions.Output is { } port ? [port, .. buckets] : buckets;
    }

    /// <summary>
    /// The port that an output really uses: none that is down, and the ingress port only by way of <c>IN_PORT</c>.
    /// </summary>
    public ModelPort? Resolve(uint inPort, uint port) =>
        port != inPort && ports.GetValueOrDefault(port == PortNumber.InPort ? inPort : port) is { IsUp: true } output
            ? output
            : null;

    public override string ToString() => Name;

    private void Process(uint inPort, byte[] frame) =>
        Process(table: 0, HeadersOf(frame) with { InPort = inPort, Metadata = 0 }, frame);

    private void Process(byte table, Match packet, byte[] frame)
    {
        for (var flow = Tables.Lookup(table, packet); flow is not null; flow = Next(flow, ref packet, frame))
        {
            var instructions = flow.Entry.Instructions;
            flow.Packets++;
            flow.Bytes += (ulong)frame.Length;
            flow.LastUsed = Network.Now;
            if (instructions.Meter is { } meter && !Tables.Meters[meter].Admits(frame.Length, Network.Now))
            {
                return;
            }

            frame = frame.With(instructions.Vlan).To(instructions.EthDst);
            for (var fork = 0; fork < instructions.Forks.Count; fork++)
            {
                Process((byte)(instructions.Forks.First + fork), packet, frame);
            }

            if (instructions.Group is not null)
            {
                foreach (var (port, copy) in Copies(instructions, frame))
                {
                    Send(flow, packet, port, copy);
                }
            }
            else if (instructions.Output is { } port)
            {
                Send(flow, packet, port, frame);
            }
        }
    }

    private void Send(ModelFlow flow, in Match packet, uint port, byte[] frame)
    {
        if (port == PortNumber.Controller)
        {
            var metadata = packet.Metadata == 0 ? null : packet.Metadata;
            Session?.SendPacketIn(flow.Entry, new Match { InPort = packet.InPort, Metadata = metadata }, frame);
        }
        else
        {
            Output(packet.InPort!.Value, port, frame);
        }
    }

    private IEnumerable<(uint Port, byte[] Frame)> Copies(GroupEntry group, byte[] frame) =>
        BucketsTaken(group).SelectMany(bucket =>
        {
            var onward = new Instructions { Output = bucket.Group is null ? bucket.Port : null, Group = bucket.Group };
            return Copies(onward, frame.With(bucket.Vlan).To(bucket.EthDst));
        });

    private ImmutableArray<Bucket> BucketsTaken(GroupEntry group) =>
        group.IsFastFailover ? [.. group.Buckets.Where(IsLive).Take(1)] : group.Buckets;

    private ImmutableArray<uint> PortsTakenBy(GroupEntry group) => group.Buckets.Any(each => each.Group is not null)
        ? [.. BucketsTaken(group).SelectMany(
            bucket => bucket.Group is null ? [bucket.Port] : Outputs(new Instructions { Group = bucket.Group }))]
        : ImmutableArray.CreateRange(BucketsTaken(group), bucket => bucket.Port);

    private bool IsLive(Bucket bucket) => bucket.WatchPort is { } watched
        && ports.GetValueOrDefault(watched) is { IsUp: true, Description.IsDormant: false };

    private void OnRemoved(ModelFlow flow, FlowRemovedReason reason)
    {
        if (flow.Entry.NotifyOnRemoval)
        {
            Session?.Output.WriteFlowRemoved(flow, reason, Network.Now);
        }
    }
}
