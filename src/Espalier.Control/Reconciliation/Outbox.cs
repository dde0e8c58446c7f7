using System.Buffers;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Knows which switches have something to be sent, so that a step costs nothing for the others.</summary>
internal sealed class Outbox
{
    private const int MostSpares = 8;
    private const int MostSpareBuffers = 128;
    private const int LargestSpareBuffer = 128 * 1024;

    private readonly Stack<Entries> spares = [];
    private readonly Stack<ArrayBufferWriter<byte>> spareBuffers = [];
    private readonly List<Wire> wires = [];
    private readonly List<TableWriter> writers = [];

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

    /// <summary>Lends a wire room for its bytes, until the next flush.</summary>
    public ArrayBufferWriter<byte> Open(Wire wire)
    {
        wires.Add(wire);
        return spareBuffers.TryPop(out var spare) ? spare : new ArrayBufferWriter<byte>();
    }

    public void Add(TableWriter writer)
    {
        if (!writer.IsListed)
        {
            writer.IsListed = true;
            writers.Add(writer);
        }
    }

    public void Reject(Switch by, RuleKey key, ErrorMessage error) => Rejected?.Invoke(by, key, error);

    public void WriteTables()
    {
        foreach (var writer in writers)
        {
            writer.Write();
            writer.IsListed = false;
        }

        writers.Clear();
    }

    public void Flush()
    {
        foreach (var wire in wires)
        {
            if (wire.Flush() is { Capacity: <= LargestSpareBuffer } emptied && spareBuffers.Count < MostSpareBuffers)
            {
                spareBuffers.Push(emptied);
            }
        }

        wires.Clear();
    }
}
