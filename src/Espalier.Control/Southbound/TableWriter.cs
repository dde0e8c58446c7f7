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

    private readonly Dictionary<RuleKey, Rule> rules = [];

    /// <summary>For each rule as last sent, the number of its entries that the switch refused to add.</summary>
    private readonly Dictionary<RuleKey, int> refused = [];

    private readonly List<BarrierWait> waits = [];
    private readonly Queue<Batch> inFlight = [];

    /// <summary>For each rule that has changed since the last batch, what was sent of it.</summary>
    private readonly Dictionary<RuleKey, Rule?> unsent = [];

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

    public IEnumerable<Rule> Rules => rules.Values;

    public bool HasRule(RuleKey key) => rules.ContainsKey(key);

    /// <summary>Says what is desired under a key: a rule, or null for nothing.</summary>
    /// <param name="wait">Made to wait for the switch, if this is a change.</param>
    public void Set(RuleKey key, Rule? rule, BarrierWait? wait = null)
    {
        var before = rules.GetValueOrDefault(key);
        if (before == rule)
        {
            return;
        }

        unsent.TryAdd(key, before);
        if (rule is null)
        {
            rules.Remove(key);
        }
        else
        {
            rules[key] = rule;
        }

        outbox.Add(this);
        if (wait is not null)
        {
            Confirm(wait);
        }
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
        dump = owner.IsConnected ? new TableDump(owner.Buffer, timers.Now) : null;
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
            (dump, needsDump) = (new TableDump(owner.Buffer, timers.Now), false);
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

        batch.Waits.ForEach(wait => wait.Signal());
    }

    private void CountRefused(RuleKey key, int missing)
    {
        // If a later batch has deleted the rule, its entries are out of the count already.
        if (HasRule(key) || unsent.ContainsKey(key))
        {
            refused[key] = missing;
        }
    }

    private void WriteChanges()
    {
        var changes = new List<RuleChange>(unsent.Count);
        foreach (var (key, sent) in unsent)
        {
            if (rules.GetValueOrDefault(key) is var desired && desired != sent)
            {
                changes.Add(new RuleChange(key, sent, desired));
                refused.Remove(key);
            }
        }

        var (batch, difference) = (new Batch(), outbox.Difference);
        if (fitted is not null && (needsFit || !owner.Fitter.TryFitBuckets(changes, fitted, difference)))
        {
            difference.Clear();
            WriteAll(fitted, batch, owner.Capabilities.HasBundles);
            Send(batch);
            return;
        }

        var (before, after) = (outbox.Before.Cleared(), outbox.After.Cleared());
        foreach (var (key, sent, desired) in fitted is null ? changes : [])
        {
            if (desired?.OnlyChangeFrom(sent) is { } group)
            {
                difference.Modify(key, group);
            }
            else
            {
                before.Add(key, sent);
                after.Add(key, desired);
            }
        }

        difference.Write(before, after, owner.Buffer, batch, owner.Capabilities.HasBundles);
        Send(batch);
    }

    /// <summary>Writes the difference between whole tables and all the rules.</summary>
    private void WriteAll(Entries installed, Batch batch, bool mayBundle)
    {
        var desired = new Entries();
        foreach (var (key, rule) in rules)
        {
            desired.Add(key, rule);
        }

        if (owner.Fitter.IsNeeded)
        {
            batch.LeftOut = owner.Fitter.Fit(desired, installed);
            owner.BondCounters.Forget(HasRule);
        }

        outbox.Difference.Write(installed, desired, owner.Buffer, batch, mayBundle);
        fitted = owner.Fitter.IsNeeded ? desired : null;
        needsFit = fitted is not null && owner.Fitter.IsIncomplete;
    }

    private void WriteAgainst(Entries installed)
    {
        // On a fitted switch, a change of one rule may change the entries of any other.
        IsAuditing &= !needsFit && (fitted is null || unsent.Count == 0);
        var batch = new Batch { FollowsDump = true };
        (entriesSent, flowsSent) = (installed.Count, installed.Flows.Count);
        refused.Clear();
        WriteAll(installed, batch, mayBundle: false);

        // A group or meter that is read back has no owner, so it may be one that a pending change was to delete anyway.
        var repairs = batch.Owners.Count(key => key == default ? unsent.Count == 0 : !unsent.ContainsKey(key));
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
