using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Knows which switches have something to be sent, so that a step costs nothing for the others.</summary>
internal sealed class Outbox
{
    private readonly List<Wire> wires = [];
    private readonly HashSet<TableWriter> writers = [];

    /// <summary>A switch has refused an entry of a rule.</summary>
    public event Action<Switch, RuleKey, ErrorMessage>? Rejected;

    /// <summary>Working space that the writers take turns in.</summary>
    public Difference Scratch { get; } = new();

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
