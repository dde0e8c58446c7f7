using Espalier.Control.Primitives;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;

namespace Espalier.Server.History;

/// <summary>One row of the history.</summary>
/// <param name="Time">When it began, which can be before it was noticed.</param>
/// <param name="Kind">An <see cref="EventKind"/> in snake case, or one of the history's own.</param>
internal sealed record PastEvent(DateTime Time, string Kind, string Text)
{
    public const string Started = "started";
    public const string Stopped = "stopped";
    public const string Dropped = "dropped";

    private static readonly Dictionary<EventKind, string> Kinds =
        Enum.GetValues<EventKind>().ToDictionary(kind => kind, kind => kind.Key());

    public long Id { get; init; }

    public string? Switch { get; init; }

    public uint? Port { get; init; }

    public string? FarSwitch { get; init; }

    public uint? FarPort { get; init; }

    public string? Group { get; init; }

    public ushort Vlan { get; init; }

    public ushort GroupVlan { get; init; }

    public string? Channel { get; init; }

    public string? Host { get; init; }

    public string? Mac { get; init; }

    public string? Reason { get; init; }

    public bool IsJoin { get; init; }

    public IReadOnlyList<string>? Behind { get; init; }

    public long? Missed { get; init; }

    /// <summary>
    /// How long what it began went on. Few rows store it; <see cref="Endings"/> finds it for the rest.
    /// </summary>
    public TimeSpan? Lasted { get; init; }

    /// <summary>It had not ended by then: it goes on, or the controller stopped.</summary>
    public bool IsUnended { get; init; }

    public DateTime End => Time + (Lasted ?? TimeSpan.Zero);

    public bool IsAboutViewer => Kind.StartsWith("viewer_", StringComparison.Ordinal);

    public static PastEvent Of(in JournalEntry entry)
    {
        var source = entry.Event;
        return new(entry.Time - source.Ago, Kinds[source.Kind], source.Text)
        {
            Switch = source.Switch,
            Port = source.Port?.Value,
            FarSwitch = source.Far?.Switch,
            FarPort = source.Far?.Port.Value,
            Group = source.Group?.ToString(),
            Vlan = source.Vlan,
            GroupVlan = source.GroupVlan ?? source.Vlan,
            Channel = source.Channel,
            Host = source.Host?.Ip.ToString(),
            Mac = source.Host?.Mac.ToString("x12"),
            Reason = source.Reason == Control.Primitives.Reason.None ? null : source.Reason.Code(),
            IsJoin = source.IsJoin,
            Behind = source.Behind,
            Lasted = source.Lasted,
        };
    }

    /// <summary>How much of it lies in a time. It is negative by their distance if they are apart.</summary>
    public TimeSpan Overlap(DateTime from, DateTime to) => (End < to ? End : to) - (Time > from ? Time : from);
}
