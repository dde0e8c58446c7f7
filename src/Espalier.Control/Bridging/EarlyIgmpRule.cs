using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>
/// Sends IGMP and MLD to the controller from the ports that have no rule yet, because they are still being classified.
/// </summary>
/// <param name="PacketsPerSecond">For all those ports together; null on a switch without meters.</param>
internal sealed record EarlyIgmpRule(int? PacketsPerSecond) : Rule
{
    /// <summary>Above the ports' meters, and below the streams'.</summary>
    public const uint MeterId = 0xF010;

    public static readonly RuleKey Key = new(RuleKind.Base, 1);

    public override void AddEntriesTo(Entries entries)
    {
        var instructions = Matches.ToController;
        if (PacketsPerSecond is { } limit)
        {
            entries.Add(new MeterEntry(MeterId, (uint)limit, (uint)limit, MeterUnit.Packets));
            instructions = instructions with { Meter = MeterId };
        }

        entries.Add(Table.Classify, Priority.Igmp - 1, Matches.Membership, instructions);
    }
}
