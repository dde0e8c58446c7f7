using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Queues;

/// <summary>Writes tc's commands for one interface. A command is left out if what it would make is there.</summary>
internal sealed class TcCommands(Device device, QdiscTree found)
{
    private const int FullFrame = 1518;
    private const int MostInFlight = 100_000;

    /// <summary>A busy machine's timers are late by as much, and a class makes up for that from its burst.</summary>
    private static readonly TimeSpan TimerSlack = TimeSpan.FromMilliseconds(1);

    private readonly HashSet<int> filterHandles = [.. found.Filters.Select(filter => filter.Handle)];
    private readonly Dictionary<Handle, ShapingClass> classes = found.Classes.ToDictionary(each => each.Id);
    private int lastFilterHandle;

    public List<string> Lines { get; } = [];

    /// <summary>The HTB that has our classes.</summary>
    public Handle Root { get; } = found.Root is { Kind: "htb" } root ? root.Handle : OwnIds.Root;

    public Handle ClassOf(int minor) => Root with { Minor = minor };

    public void AddRoot()
    {
        if (found.Root?.Handle != Root)
        {
            Add("qdisc add", $"root handle {Root} htb default {OwnIds.MinorOf(QueueKind.Unreserved):x}");
        }
    }

    public void DeleteRoot() => Add("qdisc del", "root");

    /// <param name="priority">The classes with the lowest number are served first, and borrow first.</param>
    public void SetClass(int minor, Rate rate, Rate ceiling, int priority, (int Overhead, int LeastCharge) framing)
    {
        var parent = minor == OwnIds.Top ? (Handle?)null : ClassOf(OwnIds.Top);
        if (classes.GetValueOrDefault(ClassOf(minor)) is not { } old || !IsShownFor(old.Rate, rate)
            || !IsShownFor(old.Ceiling, ceiling) || (old.Overhead, old.LeastCharge) != framing
            || old.Priority != priority)
        {
            Add("class replace", $"parent {parent ?? Root} classid {ClassOf(minor)} htb rate {rate.BitsPerSecond}bit "
                + $"ceil {ceiling.BitsPerSecond}bit burst {BurstOf(rate)} cburst {BurstOf(ceiling)} prio {priority} "
                + $"quantum {FullFrame} overhead {framing.Overhead} mpu {framing.LeastCharge}");
        }
    }

    public void DeleteClass(Handle id) => Add("class del", $"classid {id}");

    /// <summary>Gives a reservation's class its queue, which its meter keeps from overflowing.</summary>
    public void SetOwnQueue(int minor, int packets, Impairment? impairment) =>
        SetQdisc(ClassOf(minor), new Handle(minor, 0), impairment is null ? "pfifo" : "netem", packets, impairment);

    /// <summary>
    /// Gives a class a queue that may overflow. It drops its oldest packet then, and the sender sees no error. After an
    /// error, Open vSwitch's userspace datapath throws away the rest of its batch, reserved packets included.
    /// </summary>
    public void SetSharedQueue(int minor, int packets, Impairment? impairment)
    {
        var (parent, handle) = (ClassOf(minor), new Handle(minor, 0));
        if (impairment is not null)
        {
            SetQdisc(parent, handle, "netem", packets + MostInFlight, impairment);
            (parent, handle) = (handle with { Minor = 1 }, OwnIds.FifoUnderNetem(minor));
        }

        SetQdisc(parent, handle, "pfifo_head_drop", packets, impairment: null);
    }

    /// <param name="old">The filter with this preference and program, if there is one.</param>
    public void SetFilter(int preference, string program, Handle target, Filter? old)
    {
        if (old?.Target != target)
        {
            Add("filter replace", $"{PlaceOf(preference, old?.Handle ?? NewFilterHandle())} bytecode '{program}' "
                + $"flowid {target}");
        }
    }

    public void DeleteFilter(Filter filter) => Add("filter del", PlaceOf(filter.Preference, filter.Handle));

    /// <summary>tc shows a rate rounded down, to four digits at least.</summary>
    private static bool IsShownFor(Rate? shown, Rate rate) => shown <= rate && shown >= (rate * 0.999) - new Rate(8);

    private static long BurstOf(Rate rate) => (2 * FullFrame) + (long)(rate.BytesPerSecond * TimerSlack.TotalSeconds);

    private static string OptionsOf(Impairment? netem) => netem is not { } it ? "" : FormattableString.Invariant(
        $" delay {it.Delay.TotalMicroseconds}us {it.Jitter.TotalMicroseconds}us {it.DelayCorrelation * 100:0.#####}%")
        + FormattableString.Invariant($" loss random {it.Loss * 100:0.#####}% {it.LossCorrelation * 100:0.#####}%");

    private void SetQdisc(Handle parent, Handle handle, string kind, int packets, Impairment? impairment)
    {
        var old = found.LeafOf(parent);
        if (old is not null && (old.Kind != kind || old.Handle != handle || old.HasOtherEffects))
        {
            Add("qdisc del", $"parent {parent}");
        }
        else if (old is not null && (old.Limit, old.Impairment) == (packets, impairment))
        {
            return;
        }

        Add("qdisc replace", $"parent {parent} handle {handle} {kind} limit {packets}{OptionsOf(impairment)}");
    }

    private string PlaceOf(int preference, int handle) =>
        $"parent {Root} protocol all prio {preference} handle 0x{handle:x} bpf";

    private int NewFilterHandle()
    {
        while (!filterHandles.Add(++lastFilterHandle))
        {
        }

        return lastFilterHandle;
    }

    private void Add(string verb, string rest) => Lines.Add($"{verb} dev {device.Name} {rest}");
}
