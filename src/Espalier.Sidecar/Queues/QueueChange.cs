using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Queues;

/// <summary>
/// The commands that take an interface from the queues that it has to those of a plan, and lose no packet. A class is
/// whole before a filter leads to it, and is deleted only once it is empty. It knows a reserved queue's class by its
/// filters, so it needs no memory of who made them.
/// </summary>
internal sealed class QueueChange
{
    private const int LeastFrame = 64;
    private const int FullFrame = 1518;
    private const int MostPackets = 1 << 30;
    private const int LastPriority = 2;

    /// <summary>HTB has no class without a rate.</summary>
    private static readonly Rate LeastRate = new(1000);

    /// <summary>Unreserved traffic can queue for this long at least, on a port that had no shaper.</summary>
    private static readonly TimeSpan LeastBuffer = TimeSpan.FromMilliseconds(50);

    private readonly Shaper shaper;
    private readonly QdiscTree found;
    private readonly TcCommands tc;
    private readonly Rate capacity;
    private readonly Dictionary<(int Preference, string Program), Filter> filters;
    private readonly HashSet<Filter> keptFilters = [];
    private readonly bool isBetweenBursts;

    /// <param name="isOverdue">Streams have waited long enough for a gap between their bursts.</param>
    /// <param name="hasLingered">Whether a class that the plan lacks has been kept long enough.</param>
    public QueueChange(
        Device device, QdiscTree found, Shaper shaper, PortPlan plan, bool isOverdue, Func<Handle, bool> hasLingered)
    {
        (this.shaper, this.found, tc) = (shaper, found, new TcCommands(device, found));
        capacity = Rate.Max(
            new[] { shaper.Rate, plan.LimitBps > 0 ? new(plan.LimitBps) : null }.Min() ?? LeastRate, LeastRate);
        filters = found.Filters.DistinctBy(each => (each.Preference, each.Program))
            .ToDictionary(each => (each.Preference, each.Program!));
        isBetweenBursts = isOverdue || !found.Classes.Exists(IsSharedAndBusy);

        var queues = Place(plan);
        var scale = Math.Min(1, capacity / Rate.Max(new Rate(queues.Sum(each => each.Rate.BitsPerSecond)), LeastRate));
        tc.AddRoot();
        tc.SetClass(OwnIds.Top, capacity, capacity, priority: 0, shaper.Framing);
        queues.ForEach(each => SetQueue(each.Plan, each.Minor, each.Rate * scale));
        SetFilters(queues);
        Retire([.. queues.Select(each => each.Minor), OwnIds.Top], hasLingered);
    }

    public List<string> Commands => tc.Lines;

    /// <summary>A stream is still to move into its queue, once its burst is over.</summary>
    public bool IsPostponed { get; private set; }

    /// <summary>Streams are still sent through the user's own class.</summary>
    public bool UsesUsersClass { get; private set; }

    /// <summary>The classes that the plan lacks.</summary>
    public List<Handle> Retired { get; } = [];

    private static (int, string) KeyOf(Selector selector) =>
        (OwnIds.PreferenceOf(selector), Classifier.Compile(selector));

    /// <summary>Whether a stream that left this class now would overtake its own packets.</summary>
    private bool IsSharedAndBusy(ShapingClass each) =>
        (each.Id == shaper.Class || each.Id.Minor == OwnIds.MinorOf(QueueKind.Newcomers))
        && each.BacklogBytes > FullFrame + BytesInFlight();

    /// <summary>What netem holds on a full link, with nothing waiting.</summary>
    private double BytesInFlight() =>
        capacity.BytesPerSecond * ((shaper.Impairment?.Delay + shaper.Impairment?.Jitter)?.TotalSeconds ?? 0);

    /// <summary>Gives each queue its class. One that gets none yet leaves its rate with the newcomers.</summary>
    private List<Placed> Place(PortPlan plan)
    {
        var placed = plan.Queues.Where(queue => queue.Kind != QueueKind.Reserved)
            .Select(queue => new Placed(queue, OwnIds.MinorOf(queue.Kind), new Rate(queue.RateBps)))
            .ToList();
        HashSet<int> taken = [];
        bool TryTake(QueuePlan queue, IEnumerable<int> minors)
        {
            var minor = minors.FirstOrDefault(each => each >= OwnIds.FirstReserved && taken.Add(each));
            placed.AddRange(minor == 0 ? [] : [new Placed(queue, minor, new Rate(queue.RateBps))]);
            return minor != 0;
        }

        // A stream that was awaited from any sender keeps its class when the sender is known.
        var byProgram = found.Filters.ToLookup(each => each.Program, each => each.Target.Minor);
        IEnumerable<int> ClassesOf(IEnumerable<Selector> selectors) =>
            selectors.SelectMany(selector => byProgram[Classifier.Compile(selector)]);
        var free = new Queue<int>(Enumerable.Range(OwnIds.FirstReserved, OwnIds.LastReserved - OwnIds.FirstReserved + 1)
            .Except(found.Classes.Select(each => each.Id.Minor))
            .Take(plan.Queues.Count));
        var waiting = plan.Queues.Where(queue => queue.Kind == QueueKind.Reserved).ToList();
        waiting.RemoveAll(queue => TryTake(queue, ClassesOf(queue.Selectors)));
        waiting.RemoveAll(queue => TryTake(
            queue, ClassesOf(queue.Selectors.Where(IsForStream).Select(each => new Selector(each) { Source = null }))));
        waiting.RemoveAll(
            queue => !queue.Selectors.Any(MustWait) && free.Count > 0 && TryTake(queue, [free.Dequeue()]));

        var lent = new Rate(waiting.Sum(queue => queue.RateBps));
        return placed.ConvertAll(
            each => each.Plan.Kind == QueueKind.Newcomers ? each with { Rate = each.Rate + lent } : each);
    }

    private static bool IsForStream(Selector selector) =>
        selector.Destination?.Value is { Length: 4 or 16 } address && IpAddress.Read(address.Span).IsMulticast;

    private bool MustWait(Selector selector)
    {
        var mustWait = selector.KeepsOrder && !isBetweenBursts;
        IsPostponed |= mustWait;
        return mustWait;
    }

    /// <summary>
    /// Only the class of the whole port is charged for framing. So a reservation is sure of the frames that its meter
    /// lets through, and what they take beyond that comes out of what others may borrow.
    /// </summary>
    private void SetQueue(QueuePlan queue, int minor, Rate rate)
    {
        var priority = queue.Kind is QueueKind.Probes or QueueKind.Neighbours ? 0 : queue.Urgent ? 1 : LastPriority;
        var packets = queue.BufferPackets > 0 ? queue.BufferPackets + (BytesInFlight() / LeastFrame)
            : shaper.Class is not null ? shaper.Limit
            : Math.Max(shaper.Limit, capacity.BytesPerSecond * LeastBuffer.TotalSeconds / FullFrame);
        tc.SetClass(minor, Rate.Max(rate, LeastRate), capacity, priority, framing: default);
        Action<int, int, Impairment?> set = queue.Kind == QueueKind.Reserved ? tc.SetOwnQueue : tc.SetSharedQueue;
        set(minor, (int)Math.Min(packets, MostPackets), shaper.Impairment);
    }

    /// <summary>The narrowest go first, so that a packet never meets a wider filter on its way to its own.</summary>
    private void SetFilters(List<Placed> queues)
    {
        var wanted =
            from queue in queues
            from selector in queue.Plan.Selectors
            orderby selector.Rank
            select (Key: KeyOf(selector), Selector: selector, Queue: queue);
        foreach (var ((preference, program), selector, queue) in wanted.DistinctBy(each => each.Key))
        {
            var (old, target) = (filters.GetValueOrDefault((preference, program)), tc.ClassOf(queue.Minor));
            keptFilters.UnionWith(old is null ? [] : [old]);
            if (old?.Target == target || queue.Plan.Kind == QueueKind.Reserved || !MustWait(selector))
            {
                tc.SetFilter(preference, program, target, old);
            }
            else if (queue.Plan.Kind == QueueKind.Newcomers && shaper.Class is { } users)
            {
                // Everything else leaves the user's class now, so that it drains.
                tc.SetFilter(preference, program, users, old);
                UsesUsersClass = true;
            }
        }
    }

    /// <summary>
    /// A class that the plan lacks gives up its rate at once. It keeps its filters while the switches may still send
    /// its last packets, and goes when those have left.
    /// </summary>
    private void Retire(HashSet<int> planned, Func<Handle, bool> hasLingered)
    {
        Retired.AddRange(
            found.Classes.Where(each => each.IsOurs() && !planned.Contains(each.Id.Minor)).Select(each => each.Id));
        var lingering = Retired.Where(id => !hasLingered(id)).ToHashSet();
        found.Filters.FindAll(each => !keptFilters.Contains(each) && !lingering.Contains(each.Target))
            .ForEach(tc.DeleteFilter);
        foreach (var each in found.Classes.IntersectBy(Retired, each => each.Id))
        {
            if (each.BacklogBytes == 0 && !found.Filters.Exists(filter => filter.Target == each.Id))
            {
                tc.DeleteClass(each.Id);
            }
            else
            {
                tc.SetClass(each.Id.Minor, LeastRate, capacity, LastPriority, framing: default);
            }
        }
    }

    private sealed record Placed(QueuePlan Plan, int Minor, Rate Rate);
}
