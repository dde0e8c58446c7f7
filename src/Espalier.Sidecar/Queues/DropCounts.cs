using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Queues;

/// <summary>What one port's qdiscs have dropped since it was first read. The totals outlast the qdiscs.</summary>
internal sealed class DropCounts
{
    private Dictionary<Handle, long> before = [];

    /// <summary>Packets, in the queues of reservations and of newcomers. What netem drops is included.</summary>
    public long Reserved { get; private set; }

    /// <summary>
    /// Packets, in the queue of unreserved traffic, or anywhere while the port has no queues of ours.
    /// </summary>
    public long Shared { get; private set; }

    /// <summary>
    /// What has overflowed the queue of unreserved traffic. Packets are taken to be of the mean size.
    /// </summary>
    public long UnreservedBytes { get; private set; }

    public void Read(QdiscTree found)
    {
        long Growth(Qdisc? of) =>
            of is null ? 0 : Math.Max(of.Drops - before.GetValueOrDefault(of.Handle, of.Drops), 0);

        // A qdisc's count includes those of the qdiscs below it.
        var (minor, newcomers) = (OwnIds.MinorOf(QueueKind.Unreserved), OwnIds.MinorOf(QueueKind.Newcomers));
        var leaves = found.Qdiscs.Where(each => each.IsOurs() && each.Parent?.Minor == each.Handle.Major).ToList();
        var unreserved = leaves.Find(each => each.Handle.Major == minor);
        var fifo = found.Qdiscs.FirstOrDefault(each => each.Handle == OwnIds.FifoUnderNetem(minor)) ?? unreserved;
        Reserved += leaves.Where(each => each.Handle.Major >= OwnIds.FirstReserved || each.Handle.Major == newcomers)
            .Sum(Growth);
        Shared += Growth(unreserved ?? found.Root);
        UnreservedBytes += Growth(fifo) * (fifo?.MeanSize ?? 0);
        before = found.Qdiscs.DistinctBy(each => each.Handle).ToDictionary(each => each.Handle, each => each.Drops);
    }
}
