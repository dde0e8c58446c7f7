using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// The changes sent to a switch before one barrier, kept until its reply so that errors can be traced.
/// </summary>
internal sealed class Batch(TimeSpan sentAt, int rules)
{
    private readonly List<RuleKey> owners = new(rules + 2);
    private uint firstXid;

    public TimeSpan SentAt => sentAt;

    public uint Barrier { get; set; }

    public bool IsBundled { get; set; }

    /// <summary>
    /// It was worked out from the tables as just read, so an error cannot be blamed on stale knowledge.
    /// </summary>
    public bool FollowsReading { get; set; }

    /// <summary>The rule behind each message.</summary>
    public IReadOnlyList<RuleKey> Owners => owners;

    public List<Receipt> Receipts { get; } = [];

    /// <summary>The first error for each rule. Later ones only follow from it.</summary>
    public Dictionary<RuleKey, ErrorMessage>? Errors { get; private set; }

    /// <summary>Gives the id for the next message, and remembers whose it is.</summary>
    public uint Note(Wire wire, RuleKey owner)
    {
        var xid = wire.NextXid();
        firstXid = owners.Count == 0 ? xid : firstXid;
        owners.Add(owner);
        return xid;
    }

    /// <summary>Records an error, if it answers one of this batch's messages.</summary>
    public bool TryBlame(uint xid, ErrorMessage error)
    {
        var index = (xid - firstXid) & int.MaxValue;
        if (index < owners.Count)
        {
            (Errors ??= []).TryAdd(owners[(int)index], error);
        }

        return index < owners.Count;
    }
}
