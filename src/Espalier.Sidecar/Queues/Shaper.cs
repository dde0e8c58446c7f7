using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Queues;

/// <summary>
/// What the user has made of an interface. Queues never replace it: Mininet's class and its netem stay where they are,
/// and so it reads the same before and after, and can still be changed.
/// </summary>
internal sealed record Shaper
{
    private const int DefaultLimit = 1000;

    /// <summary>What it lets through; null if it is not shaped.</summary>
    public Rate? Rate { get; private init; }

    public Impairment? Impairment { get; private init; }

    /// <summary>The user's one class, beside which ours go. Null where we need a root of our own.</summary>
    public Handle? Class { get; private init; }

    /// <summary>The packets that may wait.</summary>
    public int Limit { get; private init; }

    /// <summary>
    /// The bytes that the link takes for each frame beside its own, and for the shortest frame in all.
    /// </summary>
    public (int Overhead, int LeastCharge) Framing { get; private init; }

    /// <summary>Why queues cannot be made under it; null if they can.</summary>
    public string? Obstacle { get; private init; }

    public static Shaper Of(Device device, QdiscTree tree)
    {
        var limit = device.QueueLength > 0 ? device.QueueLength : DefaultLimit;

        // The qdisc that the kernel gives an interface has no handle.
        if (tree.Root is not { Handle.Major: not (0 or OwnIds.Top) } root)
        {
            // Ethernet adds a preamble, a checksum and a gap to each frame, and pads it to 60 bytes first.
            return new Shaper { Limit = limit, Framing = device.IsVirtual ? default : (24, 84) };
        }

        var classes = tree.Classes.FindAll(each => !each.IsOurs());
        var qdiscs = tree.Qdiscs.Where(each => !each.IsOurs()).ToList();
        var top = classes.FindAll(each => each.Parent is null) is [var only] ? only : null;
        var netems = qdiscs.FindAll(each => each.Impairment is not null);
        var figures = new Shaper
        {
            Rate = qdiscs.Select(each => each.Rate).Append(top?.Ceiling).Min(),
            Impairment = netems is [var netem] ? netem.Impairment : null,
        };
        var leaf = top is null ? null : tree.LeafOf(top.Id);
        var foreign = root.Kind != "htb" ? root.Kind
            : classes.Count != 1 || top?.Id.Minor != root.DefaultClass || !tree.Filters.TrueForAll(OwnIds.IsOurs)
                ? "an HTB with other classes or filters"
            : leaf is { HasOtherEffects: true } ? "a netem that does more than delay and drop"
            : leaf is { Kind: not ("netem" or "pfifo") } ? leaf.Kind
            : null;
        return foreign is not null
            ? figures with
            {
                Obstacle = $"its qdisc is {foreign}, which is left as it is. Shape it with one HTB class, as "
                    + "Mininet's `bw` does, or give its `capacity` and remove the qdisc",
            }
            : figures with { Class = top!.Id, Limit = leaf?.Limit ?? limit, Framing = (top.Overhead, top.LeastCharge) };
    }
}
