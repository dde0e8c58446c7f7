using System.Runtime.InteropServices;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// The only writer of one switch's tables. It keeps the wanted rules, sends differences, and has each batch confirmed
/// by a barrier. Whenever it cannot be sure of what is installed, it reads the tables back; it never wipes them.
/// </summary>
internal sealed class TableWriter(Switch owner, Context context, Outbox outbox)
{
    /// <summary>
    /// While a switch is this far behind, changes pile up and merge, so the slower it is the less it is sent.
    /// </summary>
    private const int MostBatchesInFlight = 2;

    private readonly Dictionary<RuleKey, RuleSlot> slots = [];

    /// <summary>For each rule changed since the last batch, what was sent before.</summary>
    private readonly List<(RuleSlot Slot, Rule? Sent)> unsent = [];
    private readonly List<Receipt> receipts = [];
    private readonly Queue<Batch> inFlight = [];
    private Reading? reading;
    private bool mustRead;
    private bool auditing;

    /// <summary>It is in the outbox's list of those that may have something to write.</summary>
    public bool IsListed { get; set; }

    public bool HasBundles { get; set; }

    /// <summary>Nothing is written while this is set, so that what the switch holds can be adopted.</summary>
    public bool IsHeld
    {
        get;
        set
        {
            field = value;
            outbox.Add(this);
        }
    }

    /// <summary>What the last reading found, until the difference from it has been sent.</summary>
    public Entries? Found { get; private set; }

    public int RuleCount { get; private set; }

    /// <summary>When the oldest request that is still unanswered was sent.</summary>
    public TimeSpan? WaitingSince => inFlight.TryPeek(out var oldest) ? oldest.SentAt : reading?.StartedAt;

    public Rule? this[RuleKey key] => SlotOf(key)?.Rule;

    public RuleSlot? SlotOf(RuleKey key) => slots.TryGetValue(key, out var slot) ? slot : null;

    /// <summary>Takes in an empty slot. Its owner removes it again, when it is empty and of no more use.</summary>
    public void Add(RuleSlot slot) => slots[slot.Key] = slot;

    public void Remove(RuleSlot slot)
    {
        if (SlotOf(slot.Key) == slot)
        {
            slots.Remove(slot.Key);
        }
    }

    /// <summary>Says what is wanted under a key: a rule, or null for nothing.</summary>
    /// <param name="receipt">Made to wait for the switch, if this is a change.</param>
    public void Set(RuleKey key, Rule? rule, Receipt? receipt = null)
    {
        if (rule is not null)
        {
            Set(CollectionsMarshal.GetValueRefOrAddDefault(slots, key, out _) ??= new RuleSlot(key), rule, receipt);
        }
        else if (slots.Remove(key, out var slot))
        {
            Set(slot, null, receipt);
        }
    }

    /// <summary>The same, for the owner of a slot.</summary>
    public void Set(RuleSlot slot, Rule? rule, Receipt? receipt)
    {
        var before = slot.Rule;
        if (before == rule)
        {
            return;
        }

        if (!slot.IsUnsent)
        {
            slot.IsUnsent = true;
            unsent.Add((slot, before));
        }

        slot.Rule = rule;
        RuleCount += (rule is null ? 0 : 1) - (before is null ? 0 : 1);
        if (receipt is not null && owner.IsPresent)
        {
            receipt.Expect();
            receipts.Add(receipt);
        }

        outbox.Add(this);
    }

    /// <summary>Has the tables read back, and put right where they differ.</summary>
    public void Audit()
    {
        auditing = mustRead = true;
        outbox.Add(this);
    }

    /// <summary>The connection is new or lost, so nothing is known of what was under way.</summary>
    public void Reset()
    {
        receipts.AddRange(inFlight.SelectMany(batch => batch.Receipts));
        inFlight.Clear();
        (Found, auditing, mustRead) = (null, false, false);
        reading = owner.Wire.Channel is null ? null : new Reading(owner.Wire, context.Now, outbox.Borrow());
    }

    /// <summary>The switch is gone, and nobody is to wait for it.</summary>
    public void Abandon()
    {
        var abandoned = receipts.ToArray();
        receipts.Clear();
        Array.ForEach(abandoned, receipt => receipt.Settle());
    }

    public void Write()
    {
        if (owner.Wire.Channel is null || reading is not null || IsHeld)
        {
            return;
        }

        if (Found is { } found)
        {
            WriteAgainst(found);
        }
        else if (mustRead)
        {
            (reading, mustRead) = (new Reading(owner.Wire, context.Now, outbox.Borrow()), false);
        }
        else if (unsent.Count > 0 && inFlight.Count < MostBatchesInFlight)
        {
            WriteChanges();
        }
    }

    /// <summary>Whether a reply belongs to a reading of the tables.</summary>
    public bool IsReading(uint xid) => reading?.Asked(xid) == true;

    public bool TryRead(in MultipartReply reply) => reading!.Found.TryAdd(reply);

    /// <summary>Says whether the error answers a change of ours. It is acted on at the batch's barrier.</summary>
    public bool TryBlame(uint xid, ErrorMessage error) => inFlight.Any(batch => batch.TryBlame(xid, error));

    public void OnBarrier(uint xid)
    {
        outbox.Add(this);
        if (reading?.Barrier == xid)
        {
            (Found, reading) = (reading.Found, null);
        }
        else if (inFlight.TryPeek(out var batch) && batch.Barrier == xid)
        {
            inFlight.Dequeue();
            if (batch.Errors is { } errors && !batch.FollowsReading && (batch.IsBundled || errors.Values.Any(IsDrift)))
            {
                // Either all of a bundle was undone, or the tables are not what we thought. Read them, and send what is
                // missing one entry at a time: an error then has only one cause.
                mustRead = reading is null;
                receipts.AddRange(batch.Receipts);
                return;
            }

            foreach (var (key, error) in batch.Errors ?? Enumerable.Empty<KeyValuePair<RuleKey, ErrorMessage>>())
            {
                context.WarnOnce(owner, $"{owner} refused an entry: {error}");
                outbox.Reject(owner, key, error);
            }

            batch.Receipts.ForEach(receipt => receipt.Settle());
        }
    }

    private static bool IsDrift(ErrorMessage error) =>
        error == ErrorMessage.GroupExists || error == ErrorMessage.UnknownGroup || error == ErrorMessage.BadOutGroup
        || error == ErrorMessage.MeterExists || error == ErrorMessage.UnknownMeter
        || error == ErrorMessage.InvalidMeter;

    private void WriteChanges()
    {
        var scratch = outbox.Scratch;
        foreach (var (slot, sent) in unsent)
        {
            scratch.Add(slot.Key, sent, slot.Rule);
        }

        var batch = new Batch(context.Now, unsent.Count);
        scratch.Write(owner.Wire, batch, HasBundles);
        Send(batch);
    }

    private void WriteAgainst(Entries found)
    {
        var all = outbox.Borrow();
        foreach (var (key, slot) in slots)
        {
            all.Add(key, slot.Rule);
        }

        var batch = new Batch(context.Now, unsent.Count) { FollowsReading = true };
        outbox.Scratch.Write(found, all, owner.Wire, batch, mayBundle: false);
        outbox.Return(all);
        outbox.Return(found);

        // A group or meter that is read back has no owner, so it may be one that a pending change was to delete anyway.
        var pending = unsent.Select(each => each.Slot.Key).ToHashSet();
        var repairs = batch.Owners.Count(key => key == default ? pending.Count == 0 : !pending.Contains(key));
        if (auditing && repairs > 0)
        {
            context.Counters.Repairs += repairs;
            context.Report(EventKind.Warning, owner, $"Repaired {repairs} entries on {owner} that were not as written");
        }

        (Found, auditing, mustRead) = (null, false, false);
        Send(batch);
    }

    private void Send(Batch batch)
    {
        owner.Wire.Output.WriteBarrier(batch.Barrier = owner.Wire.NextXid());
        batch.Receipts.AddRange(receipts);
        inFlight.Enqueue(batch);
        receipts.Clear();
        unsent.ForEach(each => each.Slot.IsUnsent = false);
        unsent.Clear();
    }
}
