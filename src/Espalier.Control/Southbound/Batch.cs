using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// The changes sent to a switch before one barrier, kept until its reply so that errors can be traced.
/// </summary>
internal sealed class Batch
{
    private static readonly RuleKey NoChange = new(ulong.MaxValue);

    private readonly List<(RuleKey Owner, int Growth)> messages = [];
    private uint firstXid;
    private int lastBarrier;

    public TimeSpan SentAt { get; set; }

    public uint Barrier { get; set; }

    public bool IsBundled { get; set; }

    /// <summary>It is a repair: it was computed from a fresh dump of the tables.</summary>
    public bool FollowsDump { get; set; }

    /// <summary>The rule behind each change.</summary>
    public IEnumerable<RuleKey> Owners => messages.Select(message => message.Owner).Where(owner => owner != NoChange);

    /// <summary>The rules that were left out, because the switch says that it has no room for them.</summary>
    public IEnumerable<RuleKey> LeftOut { get; set; } = [];

    /// <summary>The entries that it adds, less those that it deletes.</summary>
    public int Growth { get; private set; }

    /// <summary>The same for its flows alone.</summary>
    public int FlowGrowth { get; private set; }

    public List<BarrierWait> Waits { get; } = [];

    /// <summary>For each rule that was refused: its first error, and how many of its entries were not added.</summary>
    public Dictionary<RuleKey, (ErrorMessage First, int Missing)>? Errors { get; private set; }

    /// <summary>Gives the transaction id for the next message, and remembers whose it is.</summary>
    /// <param name="growth">1 if it adds an entry, and -1 if it deletes one.</param>
    public uint Record(SendBuffer buffer, RuleKey owner, int growth = 0)
    {
        var xid = buffer.NextXid();
        firstXid = messages.Count == 0 ? xid : firstXid;
        messages.Add((owner, growth));
        Growth += growth;
        return xid;
    }

    public uint Record(SendBuffer buffer, in FlowEntry flow, int growth)
    {
        FlowGrowth += growth;
        return Record(buffer, new RuleKey(flow.Cookie), growth);
    }

    /// <summary>
    /// Has the switch finish what is written before it begins what follows. It may reorder messages that no barrier
    /// separates (OpenFlow 1.3, section 6.2).
    /// </summary>
    public void Separate(SendBuffer buffer)
    {
        if (messages.Count > lastBarrier)
        {
            buffer.Output.WriteBarrier(Record(buffer, NoChange));
            lastBarrier = messages.Count;
        }
    }

    /// <summary>Records an error, if it answers one of this batch's messages.</summary>
    public bool TryRecordError(uint xid, ErrorMessage error)
    {
        var index = (xid - firstXid) & int.MaxValue;
        if (index >= messages.Count)
        {
            return false;
        }

        var (owner, growth) = messages[(int)index];
        var (first, missing) = (Errors ??= []).GetValueOrDefault(owner, (error, 0));
        Errors[owner] = (first, missing + growth);
        return true;
    }
}
