using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>What one port wants of one group, host by host.</summary>
/// <param name="index">Its dense id, which another subscription may get once this one is removed.</param>
internal sealed class Subscription(int index, Port port, Group group)
{
    private SmallList<SourceRecord> records;

    public int Index => index;

    public Port Port => port;

    public Group Group => group;

    /// <summary>Empty once the subscription has ended.</summary>
    public ReadOnlySpan<SourceRecord> Records
    {
        get => records.Items;
        set => records = new SmallList<SourceRecord>(value);
    }

    /// <summary>It is in <see cref="MembershipTracker.Changed"/>.</summary>
    public bool IsListed { get; set; }
}
