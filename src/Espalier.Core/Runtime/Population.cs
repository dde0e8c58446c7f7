namespace Espalier.Core;

/// <summary>
/// The agents of one algorithm, one for each node, with their trees and the count of what they have sent.
/// </summary>
internal sealed class Population(Algorithm algorithm)
{
    private readonly string[] types = [.. algorithm.MessageTypes];
    private readonly (long Messages, long Bytes)[] sent = new (long, long)[algorithm.MessageTypes.Count];
    private readonly List<Tree> closing = [];

    public Algorithm Algorithm => algorithm;

    public List<Agent> Agents { get; } = [];

    /// <summary>The open trees, and closed ones that may still have branches.</summary>
    public HashSet<Tree> Trees { get; } = [];

    public IEnumerable<MessageCount> Counts =>
        types.Select((type, index) => new MessageCount(algorithm.Name, type, sent[index].Messages, sent[index].Bytes));

    public void Count(Message message)
    {
        var index = Array.IndexOf(types, message.Type);
        if (index < 0)
        {
            throw new InvalidOperationException($"{algorithm.Name} does not list the message type '{message.Type}'.");
        }

        sent[index].Messages++;
        sent[index].Bytes += message.Bytes;
    }

    public void Retire(Tree tree) => closing.Add(tree);

    /// <summary>Forgets the closed trees. No message may be under way.</summary>
    public void Sweep()
    {
        closing.ForEach(tree => Trees.Remove(tree));
        closing.Clear();
    }
}
