using System.Runtime.CompilerServices;
using Espalier.Control.Bridging;
using Espalier.Control.Lineup;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Rollout;

/// <summary>
/// Delivers a new sender's first packets, which come to the controller until its switch has a rule. The way through
/// the controller is the slower, so the switch may take over only in a gap. The packets are held until one shows. A
/// stream that leaves none begins with the first packet that its switch forwards, as it does for a later viewer.
/// </summary>
internal sealed class PacketRelay(
    Timers timers, LinkDelays delays, GuardedPorts guarded, ChannelTable channels, StreamRollout rollout)
{
    /// <summary>A switch that sends more at once may have dropped some.</summary>
    private const int MostHeld = 64;

    /// <summary>
    /// A gap is long enough for a relayed packet if the control channels can answer this often in it.
    /// </summary>
    private const int RoundTripsInAGap = 4;

    private static readonly TimeSpan OneBurst = TimeSpan.FromMilliseconds(20);

    /// <summary>A burst with none after it for this long is a message, and no frame of a video.</summary>
    private static readonly TimeSpan EndOfMessage = TimeSpan.FromMilliseconds(100);

    private readonly Dictionary<MulticastStream, Start> starts = [];

    /// <summary>The viewers who were served as their stream opened, and so get its early packets.</summary>
    private readonly ConditionalWeakTable<MulticastStream, List<OutgoingInterface>> early = [];
    private readonly List<MulticastStream> opened = [];
    private readonly List<(MulticastStream Stream, byte[] Frame)> due = [];

    public void OnOpened(MulticastStream stream) => opened.Add(stream);

    /// <summary>Takes a packet that came before its stream's rule.</summary>
    public void AddEarlyPacket(MulticastStream stream, ReadOnlySpan<byte> frame, bool isFirst)
    {
        if (isFirst && !channels.IsServiceGroup(stream.Group.Address))
        {
            starts[stream] = new Start(timers.Now, []);
            rollout.HoldBack(stream, true);
        }

        if (!starts.TryGetValue(stream, out var start))
        {
            due.AddRange(due.Count < 16 * MostHeld ? [(stream, frame.ToArray())] : []);
        }
        else if (start.Held.Count < MostHeld && timers.Now - start.At < OneBurst)
        {
            start.Held.Add(frame.ToArray());
        }
        else
        {
            StopRelaying(stream);
        }
    }

    /// <summary>
    /// Delivers the early packets, to those who were admitted as their stream opened. Whoever came later may be missing
    /// from the stream's first rule, and would get these packets and then a gap.
    /// </summary>
    public void Update()
    {
        foreach (var stream in opened)
        {
            var isRelayed = starts.ContainsKey(stream) || channels.IsServiceGroup(stream.Group.Address);
            var viewers = stream.Served.Where(oif => isRelayed && oif.NeedsCopy).ToList();
            early.AddOrUpdate(stream, viewers);
            if (viewers.Count == 0)
            {
                StopRelaying(stream);
            }
            else if (starts.TryGetValue(stream, out var start))
            {
                AwaitGap(stream, start);
            }
        }

        opened.Clear();
        foreach (var (stream, frame) in due)
        {
            var served = (early.TryGetValue(stream, out var viewers) ? viewers : []).Where(each =>
                each.State == InterfaceState.Served
                && (stream.Feed.Rate > Rate.Zero || guarded.TryRelay(each.Port, frame.Length)));
            foreach (var ports in served.GroupBy(each => each.Port.Switch, each => each.Output.Code))
            {
                StreamOutput.Send(ports.Key, ports, stream.Key.Group.Vlan, frame);
            }
        }

        due.Clear();
    }

    private void AwaitGap(MulticastStream stream, Start start)
    {
        var ends = stream.Served.Select(oif => oif.Port.Switch).Append(stream.Ingress.Switch);
        var gap = new[] { RoundTripsInAGap * ends.Max(delays.SlowestAnswerOf), OneBurst }.Min();
        timers.After(gap, () => timers.After(start.Held.Count > 1 ? EndOfMessage : TimeSpan.Zero, () =>
        {
            if (starts.Remove(stream))
            {
                due.AddRange(start.Held.Select(frame => (stream, frame)));
                rollout.HoldBack(stream, false);
            }
        }));
    }

    private void StopRelaying(MulticastStream stream)
    {
        starts.Remove(stream);
        early.Remove(stream);
        rollout.HoldBack(stream, false);
    }

    private sealed record Start(TimeSpan At, List<byte[]> Held);
}
