using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>Counts what the meters and queues of unreserved traffic drop, and says what can be done about it.</summary>
internal sealed class UnreservedMeters(Timers timers, EventReporter events, Fabric fabric)
{
    private readonly IdTable<long[]?> totals = new();
    private readonly IdTable<Dictionary<uint, ByteCounter>?> counters = new();
    private readonly IdTable<ByteCounter?> queues = new();

    public long DroppedBytes(Switch at, TrafficClass of) => totals[at.Index]?[(int)of] ?? 0;

    public void Count(Switch at, TrafficClass of, long bytes) =>
        (totals[at.Index] ??= new long[Enum.GetValues<TrafficClass>().Length])[(int)of] += bytes;

    /// <summary>Takes what these meters dropped under an earlier controller as the baseline.</summary>
    public void Inherit(Switch at, IEnumerable<uint> ids) => counters[at.Index] ??=
        ids.Where(id => id < MeterIds.First).ToDictionary(id => id, _ => new ByteCounter(isInherited: true));

    /// <summary>A meter that belongs to a port or a switch has been read.</summary>
    public void OnMetered(Switch at, in MeterStatistics counted)
    {
        var known = counters[at.Index] ??= [];
        if (!known.TryGetValue(counted.Id, out var counter))
        {
            if (counted.BytesDropped == 0)
            {
                return;
            }

            counter = known[counted.Id] = new ByteCounter();
        }

        if (counter.Read(counted.BytesDropped, timers.Now) is > 0 and var growth && Describe(at, counted.Id) is { } it)
        {
            Count(at, it.Class, growth);
            events.WarnOnce(at.Name, it.Text);
        }
    }

    /// <summary>A sidecar has reported on a port.</summary>
    public void OnReport(Port port)
    {
        if ((queues[port.Index] ??= new()).Read(port.Report?.DroppedBytes ?? 0, timers.Now) is > 0 and var growth)
        {
            Count(port.Switch, TrafficClass.Unicast, growth);
            events.WarnOnce(port.Switch.Name, Describe(port.Switch, EntryIds.EgressMeter(port.Head.Slot))!.Text);
        }
    }

    /// <summary>A sentence or two for each meter of a port, or of its whole switch, that is dropping now.</summary>
    public IEnumerable<string> AdviceFor(Port port) =>
        from meter in Dropping(port.Switch)
        where meter.Port is null || meter.Port == port
        select $"{meter.Text}.";

    /// <summary>The same for every meter of one class, wherever it is.</summary>
    public IEnumerable<string> AdviceFor(TrafficClass of) =>
        from meter in fabric.Switches.SelectMany(Dropping)
        where meter.Class == of
        select $"{meter.Text}.";

    public bool IsDroppingAtEgress(Port port) =>
        port.Members.Any(member => queues[member.Index]?.IsGrowing(timers.Now) == true)
        || counters[port.Switch.Index]?.GetValueOrDefault(EntryIds.EgressMeter(port.Slot))
            ?.IsGrowing(timers.Now) == true;

    private static MeterDescription? Describe(Switch at, uint id)
    {
        var (role, slot) = EntryIds.RoleOfMeter(id);
        var port = slot is null ? null : at.Ports.Values.FirstOrDefault(each => each.Slot == slot);
        const string RaiseCapacity = "set its `capacity` under `links` if it carries more than is listed";
        return slot is not null && port is null ? null : role switch
        {
            MeterRole.Egress => new(
                TrafficClass.Unicast,
                port,
                $"Unreserved traffic out of {port} is over what is left of the link, and some is dropped. Reserve what "
                    + $"must arrive, lower `reservable`, or {RaiseCapacity}"),
            MeterRole.HostControl => new(
                TrafficClass.Control,
                port,
                $"{port} sends the controller more than it may, and some is dropped, reports included. Raise "
                    + "`limits.reports_per_second` if that is as it should be"),
            MeterRole.HostArp => new(
                TrafficClass.ArpDhcp,
                port,
                $"{port} sends more ARP or DHCP than its link or the slowest between {at} and another switch has "
                    + $"room for, and some is dropped. Find the host, or look at that link, and {RaiseCapacity}"),
            MeterRole.TierFlood => new(
                TrafficClass.Flood,
                null,
                $"Broadcasts are over their share of a link of {at}, and some are dropped. Find their senders, or look "
                    + $"at its slowest link, and {RaiseCapacity}"),
            MeterRole.TierArp => new(
                TrafficClass.ArpDhcp,
                null,
                $"ARP and DHCP are over their share of a link of {at}, and some are dropped. Find their senders, or "
                    + $"look at its slowest link, and {RaiseCapacity}"),
            _ => new(
                TrafficClass.Control,
                null,
                $"Ports of {at} that have just come up send more reports than can be kept, and some are dropped. "
                    + "Their hosts are queried again, so nothing needs setting"),
        };
    }

    private IEnumerable<MeterDescription> Dropping(Switch at) => (counters[at.Index] ?? [])
        .Where(each => each.Value.IsGrowing(timers.Now))
        .Select(each => Describe(at, each.Key))
        .OfType<MeterDescription>()
        .Distinct();

    /// <param name="Port">Null for a meter of the whole switch.</param>
    private sealed record MeterDescription(TrafficClass Class, Port? Port, string Text);
}
