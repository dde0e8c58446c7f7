namespace Espalier.Control.Southbound;

/// <summary>Knows which switches have something to be sent, so that a step costs nothing for the others.</summary>
internal sealed class Outbox
{
    /// <summary>
    /// A write and its barrier cost as much as several joins, however little they carry. So the more switches wait,
    /// the longer they are held, or writing to all of them would leave no time for the joins.
    /// </summary>
    private static readonly TimeSpan HoldForEachSwitch = TimeSpan.FromMilliseconds(0.4);

    private readonly List<SendBuffer> buffers = [];
    private readonly List<TableWriter> writers = [];
    private TimeSpan lastWritten;

    /// <summary>A switch has refused an entry of a rule.</summary>
    public event Action<Datapath, RuleKey>? Rejected;

    /// <summary>Scratch space in which one writer at a time lays out the entries of its changed rules.</summary>
    public Entries Before { get; } = new();

    public Entries After { get; } = new();

    public TableDifference Difference { get; } = new();

    /// <summary>When the changes that are held have to be written.</summary>
    private TimeSpan HeldUntil => lastWritten + (HoldForEachSwitch * Math.Max(writers.Count, 50));

    public void Add(SendBuffer buffer) => buffers.Add(buffer);

    public void Add(TableWriter writer)
    {
        if (!writer.IsListed)
        {
            writer.IsListed = true;
            writers.Add(writer);
        }
    }

    public void Reject(Datapath by, RuleKey key) => Rejected?.Invoke(by, key);

    /// <summary>
    /// Ends a step: each switch is sent its changes and all else that waits for it, in one write. Nothing is sent until
    /// all is ready, so that the switches of one branch get their parts together.
    /// </summary>
    /// <param name="mayHold">Changes to the tables may wait for later ones. Probes and packets never do.</param>
    /// <returns>When the changes that wait are due.</returns>
    public TimeSpan Flush(TimeSpan now, bool mayHold)
    {
        if (!mayHold || now >= HeldUntil)
        {
            lastWritten = now;
            foreach (var writer in writers)
            {
                writer.Write();
                writer.IsListed = false;
            }

            writers.Clear();
        }

        buffers.ForEach(buffer => buffer.Flush());
        buffers.Clear();
        return writers.Count > 0 ? HeldUntil : TimeSpan.MaxValue;
    }
}
