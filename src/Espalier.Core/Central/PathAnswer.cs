namespace Espalier.Core;

/// <summary>What a <see cref="CentralAlgorithm"/> answers. With neither a path nor a failure, it refuses.</summary>
/// <param name="Path">The switches' names, from the source or another switch of the tree to the member.</param>
/// <param name="Failure">What went wrong, worded to follow the algorithm's name: "raised KeyError".</param>
public sealed record PathAnswer(IReadOnlyList<string>? Path = null, string? Failure = null)
{
    /// <summary>In place of a path: the links of the stream's whole tree, each from parent to child.</summary>
    internal IReadOnlyList<(string From, string To)>? Tree { get; init; }
}

/// <summary>What a <see cref="CentralAlgorithm"/> answers when it is asked which trees to move.</summary>
/// <param name="Failure">What went wrong, worded to follow the algorithm's name.</param>
internal sealed record MoveAnswer(
    IReadOnlyList<(string Stream, List<(string From, string To)> Tree)> Moves, string? Failure = null);

/// <summary>Why a central algorithm's answer put no member on the tree.</summary>
internal enum PathFault
{
    /// <summary>It gave no path, as it may.</summary>
    Declined,

    /// <summary>It raised an exception, hung or crashed.</summary>
    Failed,

    /// <summary>The path does not lead from the tree to the member, or a tree leaves a member out.</summary>
    WrongEnds,

    Loop,

    /// <summary>The path names a switch or a link that is not there.</summary>
    MissingLink,

    NoRoom,
    TooSlow,
}

/// <summary>A refused join's cause.</summary>
/// <param name="Text">It is worded to follow the algorithm's name: "gave no path".</param>
internal sealed record PathRefusal(PathFault Fault, string Text)
{
    /// <summary>The algorithm is broken, and has not merely met the network's limits.</summary>
    public bool IsDefect => Fault is not (PathFault.Declined or PathFault.NoRoom or PathFault.TooSlow);
}

/// <summary>An answer that is yet to be used, and the links from the source to the member that it comes to.</summary>
internal sealed record PathProposal(PathAnswer Answer, IReadOnlySet<LinkId> Links);
