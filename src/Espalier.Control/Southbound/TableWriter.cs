using System.Runtime.InteropServices;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// The only writer of one switch's tables. It keeps the desired rules, sends differences, and has each batch confirmed
/// by a barrier. Whenever it cannot be sure of what is installed, it reads the tables back; it never wipes them.
/// </summary>
internal sealed class TableWriter(Datapath owner, Timers timers, EventReporter events, Outbox outbox)
{
    /// <summary>While this many batches are unconfirmed, changes merge. So a slow switch is sent less.</summary>
    private const int MostBatchesInFlight = 2;

    /// <summary>
    /// How often a repair that met drift is begun again. Somebody who deletes flows, groups and meters in turn spoils
    /// two. After that the errors count as refusals, since a switch may give the same codes for its own limits.
    /// </summary>
    private const int MostSpoiledRepairs = 2;

    private readonly Dictionary<RuleKey, RuleSlot> slots = [];
    private readonly UnsentChanges unsent = new();

    /// <summary>For each rule as last sent, the number of its entries that the switch refused to add.</summary>
    private readonly Dictionary<RuleKey, int> refused = [];

    private readonly List<BarrierWait> waits = [];
    private readonly Queue<Batch> inFlight = [];
    private TableDump? dump;

    /// <summary>What the last dump found, until the difference from it has been sent.</summary>
    private Entries? found;

    /// <summary>On a switch whose entries have to be fitted, all that it was last sent.</summary>
    private Entries? fitted;
    private bool needsFit;
    private bool needsDump;
    private int entriesSent;
    private int flowsSent;
    private int spoiledRepairs;

    public SendBuffer Buffer => owner.Buffer;

    /// <summary>It is in the outbox's list of writers that may have something to write.</summary>
    public bool IsListed { get; set; }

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

    /// <summary>What the last dump found, in the rules' terms, until the difference from it has been sent.</summary>
    public Entries? Installed => found is not null && owner.Fitter.IsNeeded ? owner.Fitter.Collapse(found) : found;

    /// <summary>An audit has been asked for, and has not ended.</summary>
    public bool IsAuditing { get; private set; }

    public bool IsRead => found is not null;

    /// <summary>The flows, groups and meters that the switch holds once it has dealt with all that was sent.</summary>
    public int EntryCount => found?.Count ?? entriesSent - refused.Values.Sum();

    /// <summary>The flows among those; null while that is not known for sure.</summary>
    public int? FlowCount => IsHeld || needsDump || dump is not null || IsRead || refused.Count > 0 ? null : flowsSent;

    /// <summary>The entries that audits have found missing, changed or foreign.</summary>
    public long Repairs { get; private set; }

    /// <summary>When the oldest request that is still unanswered was sent.</summary>
    public TimeSpan? WaitingSince => inFlight.TryPeek(out var oldest) ? oldest.SentAt : dump?.StartedAt;

    public IEnumerable<RuleTemplate> Rules => slots.Values.Select(slot => slot.Desired.Template).OfType<RuleTemplate>();

    public bool HasRule(RuleKey key) => SlotOf(key) is { Desired.IsNone: false };

    public RuleSlot? SlotOf(RuleKey key) => slots.GetValueOrDefault(key);

    /// <summary>Takes in an empty slot. Its owner removes it again, when it is empty and no longer needed.</summary>
    public void Add(RuleSlot slot) => slots[slot.Key] = slot;

    public void Remove(RuleSlot slot)
    {
        if (SlotOf(slot.Key) == slot)
        {
            slots.Remove(slot.Key);
        }
    }

    /// <summary>Says what is desired under a key: a rule, or null for nothing.</summary>
    /// <param name="wait">Made to wait for the switch, if this is a change.</param>
    /// <returns>The rule's slot; null if there is no rule.</returns>
    public RuleSlot? Set(RuleKey key, Rule? rule, BarrierWait? wait = null)
    {
        if (rule is not null)
        {
            var slot = CollectionsMarshal.GetValueRefOrAddDefault(slots, key, out _) ??= new RuleSlot(key);
            Set(slot, new BoundRule(rule), wait);
            return slot;
        }

        if (slots.Remove(key, out var emptied))
        {
            Set(emptied, default, wait);
        }

        return null;
    }

    /// <summary>Says what is desired in a slot that the caller owns.</summary>
    public void Set(RuleSlot slot, in BoundRule rule, BarrierWait? wait)
    {
        if (slot.Desired == rule)
        {
            return;
        }

        unsent.Set(slot, rule);
        if (wait is not null)
        {
            Confirm(wait);
        }

        outbox.Add(this);
    }

    /// <summary>Has a wait last until the switch has answered a barrier, whether or not anything changes.</summary>
    public void Confirm(BarrierWait wait)
    {
        if (owner is { IsPresent: true, IsAway: false })
        {
            wait.Expect();
            waits.Add(wait);
        }

        outbox.Add(this);
    }

    /// <summary>Has the tables read back, and repaired where they differ.</summary>
    public void Audit()
    {
        IsAuditing = needsDump = true;
        outbox.Add(this);
    }

    /// <summary>The same rules now stand for other entries.</summary>
    public void Refit()
    {
        needsFit = true;
        needsDump |= dump is null && (fitted is null || !owner.Fitter.IsNeeded);
        outbox.Add(this);
    }

    /// <summary>Takes in a flow's removal. False if its rule lives on, on another member of a bond.</summary>
    public bool OnRemoved(in FlowRemoved removed)
    {
        var key = (removed.Table, removed.Priority, removed.Match);
        var bond = removed.Reason == FlowRemovedReason.IdleTimeout ? owner.Bonds.BondOf(removed.Match.InPort) : null;
        if (IsHeld || bond is not null)
        {
            found?.Flows.Remove(key);
        }

        if (bond is null || fitted is null || !fitted.Flows.Remove(key, out var flow))
        {
            return bond is null;
        }

        entriesSent--;
        flowsSent--;
        Refit();
        return owner.BondCounters.IsIdleOnAll(flow, bond, timers.Now);
    }

    /// <summary>The connection is new or lost, so nothing is known of what was under way.</summary>
    public void Reset()
    {
        waits.AddRange(inFlight.SelectMany(batch => batch.Waits));
        inFlight.Clear();
        (found, IsAuditing, needsDump, spoiledRepairs) = (null, false, false, 0);
        dump = owner.IsConnected ? new TableDump(owner.Buffer, timers.Now, outbox.Borrow()) : null;
    }

    /// <summary>The switch is gone, so nobody is to wait for it.</summary>
    public void CancelWaits()
    {
        var cancelled = waits.ToArray();
        waits.Clear();
        Array.ForEach(cancelled, wait => wait.Signal());
    }

    public void Write()
    {
        if (!owner.IsConnected || dump is not null || IsHeld)
        {
            return;
        }

        if (found is { } installed)
        {
            WriteAgainst(installed);
        }
        else if (needsDump)
        {
            (dump, needsDump) = (new TableDump(owner.Buffer, timers.Now, outbox.Borrow()), false);
        }
        else if ((unsent.Count + waits.Count > 0 || needsFit) && inFlight.Count < MostBatchesInFlight)
        {
            WriteChanges();
        }
    }

    /// <summary>Whether a reply belongs to a dump of the tables.</summary>
    public bool IsPartOfDump(uint xid) => dump?.HasRequest(xid) == true;

    /// <summary>Takes in a part of the dump. Returns false if it is malformed.</summary>
    public bool TryRead(in MultipartReply reply) => dump!.Found.TryAdd(reply);

    /// <summary>Says whether the error answers a change of ours. It is acted on at the batch's barrier.</summary>
    public bool TryRecordError(uint xid, ErrorMessage error) => inFlight.Any(batch => batch.TryRecordError(xid, error));

    public void OnBarrier(uint xid)
    {
        outbox.Add(this);
        if (dump?.Barrier == xid)
        {
            (found, dump) = (dump.Found, null);
        }
        else if (inFlight.TryPeek(out var batch) && batch.Barrier == xid)
        {
            Complete(inFlight.Dequeue());
            batch.Clear();
            outbox.Batches.Return(batch);
        }
    }

    /// <summary>Whether an error shows that the tables are not what was last written.</summary>
    private static bool IsDrift(ErrorMessage error) =>
        error == ErrorMessage.GroupExists || error == ErrorMessage.UnknownGroup || error == ErrorMessage.BadOutGroup
        || error == ErrorMessage.MeterExists || error == ErrorMessage.UnknownMeter
        || error == ErrorMessage.InvalidMeter;

    /// <summary>
    /// Whether a whole bundle was undone, or the tables have drifted. What is missing from them is then sent one entry
    /// at a time, so that an error has only one cause.
    /// </summary>
    private bool MustReadBack(Batch batch) => batch.Errors is { } errors && (batch.FollowsDump
        ? spoiledRepairs < MostSpoiledRepairs && errors.Values.All(each => IsDrift(each.First))
        : batch.IsBundled || errors.Values.Any(each => IsDrift(each.First)));

    private void Complete(Batch batch)
    {
        var mustReadBack = MustReadBack(batch);
        if (batch.FollowsDump)
        {
            spoiledRepairs = mustReadBack ? spoiledRepairs + 1 : 0;
        }

        if (mustReadBack)
        {
            needsDump = dump is null;
            waits.AddRange(batch.Waits);
            return;
        }

        if (batch.Errors is { } errors)
        {
            foreach (var (key, (error, missing)) in errors)
            {
                CountRefused(key, missing);
                events.WarnOnce(owner.Name, $"{owner} refused an entry: {error}");
                outbox.Reject(owner, key);
            }
        }

        foreach (var key in batch.LeftOut)
        {
            outbox.Reject(owner, key);
        }

        // They have left the cache while the switch was at work.
        batch.Waits.ForEach(wait => wait.PrefetchContents());
        batch.Waits.ForEach(wait => wait.Signal());
    }

    private void CountRefused(RuleKey key, int missing)
    {
        // If a later batch has deleted the rule, its entries are out of the count already.
        if (HasRule(key) || unsent.All.Any(each => each.Key == key))
        {
            refused[key] = missing;
        }
    }

    private void WriteChanges()
    {
        foreach (ref readonly var change in unsent.AsSpan())
        {
            Prefetch.Start(change.Desired.Template);
        }

        var difference = outbox.Difference;
        foreach (ref readonly var change in unsent.AsSpan())
        {
            if (fitted is null)
            {
                difference.Add(change.Key, change.Sent, change.Desired);
            }

            if (refused.Count > 0 && change.Desired != change.Sent)
            {
                refused.Remove(change.Key);
            }
        }

        var batch = outbox.Batches.Take();
        if (fitted is null || (!needsFit && owner.Fitter.TryFitBuckets(unsent.All, fitted, difference)))
        {
            difference.Write(owner.Buffer, batch, owner.Capabilities.HasBundles);
        }
        else
        {
            WriteAll(fitted, batch, owner.Capabilities.HasBundles);
        }

        Send(batch);
    }

    /// <summary>Writes the difference between whole tables and all the rules.</summary>
    private void WriteAll(Entries installed, Batch batch, bool mayBundle)
    {
        var desired = outbox.Borrow();
        foreach (var (key, slot) in slots)
        {
            desired.Add(key, slot.Desired);
        }

        if (owner.Fitter.IsNeeded)
        {
            batch.LeftOut = owner.Fitter.Fit(desired, installed);
            owner.BondCounters.Forget(HasRule);
        }

        outbox.Difference.Write(installed, desired, owner.Buffer, batch, mayBundle);
        outbox.Return(installed);
        fitted = owner.Fitter.IsNeeded ? desired : null;
        needsFit = fitted is not null && owner.Fitter.IsIncomplete;
        if (fitted is null)
        {
            outbox.Return(desired);
        }
    }

    private void WriteAgainst(Entries installed)
    {
        // On a fitted switch, a change of one rule may change the entries of any other.
        IsAuditing &= !needsFit && (fitted is null || unsent.Count == 0);
        var batch = outbox.Batches.Take();
        batch.FollowsDump = true;
        (entriesSent, flowsSent) = (installed.Count, installed.Flows.Count);
        refused.Clear();
        WriteAll(installed, batch, mayBundle: false);

        // A group or meter that is read back has no owner, so it may be one that a pending change was to delete anyway.
        var pending = unsent.All.Select(each => each.Key).ToHashSet();
        var repairs = batch.Owners.Count(key => key == default ? pending.Count == 0 : !pending.Contains(key));
        if (IsAuditing && repairs > 0)
        {
            Repairs += repairs;
            events.Report(
                EventKind.Warning, owner.Name, $"Repaired {repairs} entries on {owner} that were not as written");
        }

        (found, IsAuditing, needsDump) = (null, false, false);
        Send(batch);
    }

    private void Send(Batch batch)
    {
        owner.Buffer.Output.WriteBarrier(batch.Barrier = owner.Buffer.NextXid());
        batch.SentAt = timers.Now;
        entriesSent += batch.Growth;
        flowsSent += batch.FlowGrowth;
        inFlight.Enqueue(batch);
        if (!needsFit)
        {
            batch.Waits.AddRange(waits);
            waits.Clear();
        }

        unsent.Clear();
    }
}
