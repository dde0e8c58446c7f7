using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Records the agents' messages as they are sent.</summary>
internal sealed class MessageTrace
{
    private readonly Network network;
    private readonly List<Entry> entries = [];

    /// <summary>Records from now on, and counts time from now.</summary>
    public MessageTrace(Network network)
    {
        this.network = network;
        var start = network.Now;
        network.Sent += sent => entries.Add(new Entry(
            sent.Time - start, sent.From, sent.To, sent.Message.Type,
            MessageFields.Of(sent.Message, network.Topology)));
    }

    public IEnumerable<object> Json => entries.Select(entry => new
    {
        TimeMs = entry.Time.TotalMilliseconds,
        From = network.Topology.Name(entry.From),
        To = network.Topology.Name(entry.To),
        entry.Type,
        entry.Fields,
    });

    public IEnumerable<string[]> Table(TopologyFile file) => entries
        .Select(entry => new[]
        {
            $"{entry.Time.TotalMilliseconds:0.###} ms", file.Describe(entry.From), file.Describe(entry.To), entry.Type,
            MessageFields.Listed(entry.Fields),
        })
        .Prepend(["Sent", "From", "To", "Message", "Fields"]);

    private sealed record Entry(TimeSpan Time, NodeId From, NodeId To, string Type, Dictionary<string, string> Fields);
}
