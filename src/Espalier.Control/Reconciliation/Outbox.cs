using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Knows which switches have something to be sent, so that a step costs nothing for the others.</summary>
internal sealed class Outbox
{
    private const int MostSpares = 8;

    private readonly Stack<Entries> spares = [];
    private readonly List<Wire> wires = [];
    private readonly HashSet<TableWriter> writers = [];

    /// <summary>A switch has refused an entry of a rule.</summary>
    public event Action<Switch, RuleKey, ErrorMessage>? Rejected;

    /// <summary>Working space that the writers take turns in.</summary>
    public Difference Scratch { get; } = new();

    /// <summary>Lends room for a switch's whole tables. Made anew for each audit, it would swell the heap.</summary>
    public Entries Borrow() => spares.TryPop(out var spare) ? spare : new Entries();

    public void Return(Entries borrowed)
    {
        if (spares.Count < MostSpares)
        {
            borrowed.Clear();
            spares.Push(borrowed);
        }
    }

    public void Add(Wire wire) => wires.Add(wire);

    public void Add(TableWriter writer) => writers.Add(writer);

    public void Reject(Switch by, RuleKey key, ErrorMessage error) => Rejected?.Invoke(by, key, error);

    public void WriteTables()
    {
        foreach (var writer in writers)
        {
            writer.Write();
        }

        writers.Clear();
    }

    public void Flush()
    {
        wires.ForEach(wire => wire.Flush());
        wires.Clear();
    }
}
