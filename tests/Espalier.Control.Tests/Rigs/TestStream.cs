using System.Buffers.Binary;
using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>A host's numbered packets to a group, and which of them each host has received.</summary>
internal sealed class TestStream
{
    private readonly Dictionary<ModelHost, List<int>> received = [];
    private readonly byte[] template;
    private readonly TimeSpan period;
    private readonly int payloadOffset;
    private readonly ushort vlan;
    private TimeSpan pause;

    /// <param name="tag">Tells its packets from those of an earlier stream by the same host.</param>
    public TestStream(ModelHost sender, IpAddress address, IpAddress group, TimeSpan period, int payloadBytes, int tag)
    {
        (Sender, Address, Group, this.period) = (sender, address, group, period);
        (payloadOffset, vlan) = (group.IsV4 ? 42 : 62, sender.Vlan);
        template = HostFrames.Udp((sender.Mac, address), (MacAddress.OfGroup(group), group), payloadBytes);
        BinaryPrimitives.WriteInt32BigEndian(template.AsSpan(payloadOffset), tag);
        SendNext();
    }

    public ModelHost Sender { get; }

    /// <summary>The source address of its packets.</summary>
    public IpAddress Address { get; }

    public IpAddress Group { get; }

    public int Sent { get; private set; }

    public bool IsOn { get; private set; } = true;

    /// <summary>Where a packet would go now.</summary>
    public PacketWalk Walk() => PacketWalk.From(Sender, Tagged(template));

    /// <summary>The hosts that a packet would reach now, once for each copy, in the order of their names.</summary>
    public List<ModelHost> Receivers => [.. Walk().Hosts.OrderBy(host => host.Ip)];

    /// <summary>The links that a packet would cross now, such as <c>s1>s2 s2>s3</c>, in alphabetical order.</summary>
    public string Route => string.Join(' ', Walk().Ports
        .Where(port => port.Peer is not null)
        .Select(port => $"{port.Switch}>{port.Peer!.Switch}")
        .Order());

    /// <summary>Leaves a gap after the next packet.</summary>
    public void Pause(TimeSpan time) => pause = time;

    public void Stop() => IsOn = false;

    /// <summary>The numbers of the packets that a host has received, in the order that they came.</summary>
    public List<int> ReceivedBy(ModelHost host) => received.GetValueOrDefault(host) ?? [];

    /// <summary>Asserts that the host got each packet since its first once. The last may be on their way.</summary>
    public void AssertUnbroken(ModelHost host)
    {
        var numbers = ReceivedBy(host).Order().ToList();
        Assert.NotEmpty(numbers);
        Assert.Equal(Enumerable.Range(numbers[0], numbers.Count), numbers);
        Assert.InRange(numbers[^1], Sent - 2 - (int)(TimeSpan.FromMilliseconds(20) / period), Sent);
    }

    public void Hear(ModelHost host, byte[] bytes)
    {
        var frame = EthernetFrame.Retagged(bytes, 0);
        if (EthernetFrame.TryRead(bytes, out var read) && read.VlanId == host.Vlan
            && frame.StartsWith(template.AsSpan(0, payloadOffset + sizeof(int))))
        {
            received.TryAdd(host, []);
            received[host].Add(BinaryPrimitives.ReadInt32BigEndian(frame[(payloadOffset + sizeof(int))..]));
        }
    }

    public override string ToString() =>
        Address == Sender.Ip ? $"{Sender} to {Group}" : $"{Sender} as {Address} to {Group}";

    private byte[] Tagged(byte[] frame) => vlan == 0 ? frame : EthernetFrame.Retagged(frame, vlan).ToArray();

    private void SendNext()
    {
        if (IsOn)
        {
            byte[] frame = [.. template];
            BinaryPrimitives.WriteInt32BigEndian(frame.AsSpan(payloadOffset + sizeof(int)), Sent++);
            Sender.Send(Tagged(frame));
            Sender.Port.Switch.Network.Schedule(period + pause, SendNext);
            pause = TimeSpan.Zero;
        }
    }
}
