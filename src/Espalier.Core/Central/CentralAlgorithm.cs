namespace Espalier.Core;

/// <summary>
/// An algorithm that sees the whole network, and names a path for one join at a time. It sends no messages. Each path
/// is checked before it is used, so the invariants hold whatever it answers.
/// </summary>
public abstract record CentralAlgorithm : MulticastAlgorithm
{
    /// <inheritdoc/>
    public sealed override IReadOnlyList<string> MessageTypes => [];

    /// <summary>Whether it is to be shown all of its trees, and not only the one that is joined.</summary>
    internal virtual bool SeesAllTrees => false;

    /// <summary>How often it is to be asked which trees to move; null for never.</summary>
    internal virtual TimeSpan? MovePeriod => null;

    /// <summary>It may block or throw. Several networks may call it at once, each from one thread.</summary>
    public abstract PathAnswer FindPath(PathQuestion question);

    /// <inheritdoc/>
    public sealed override MulticastAgent CreateAgent(Node node) =>
        new CentralAgent(node, node.Shared(network => new CentralRouter(network, this)));

    internal virtual MoveAnswer FindMoves(NetworkCopy network) => new([]);

    internal virtual bool ListensTo(NoticeKind kind) => false;

    /// <returns>What went wrong, if anything, worded to follow the algorithm's name.</returns>
    internal virtual string? Hear(Notice notice) => null;

    /// <summary>A network has no more questions.</summary>
    /// <returns>What went wrong, if anything.</returns>
    internal virtual string? Close(CentralRouter asker) => null;
}
