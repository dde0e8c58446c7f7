namespace Espalier.Formats;

/// <summary>The shape of a node. Shape as well as colour sets the kinds apart.</summary>
public enum NodeMark
{
    Plain,
    OnTree,
    Source,
    Member,
    Refused,
    Down,
}

/// <summary>What makes a node or a link a hyperlink. The id lets a page update its picture in place.</summary>
public sealed record Anchor(string Id, string Address);

/// <summary>How one node is drawn. The tooltip appears when the pointer rests on it.</summary>
public sealed record NodeStyle(string Label, NodeMark Mark = NodeMark.Plain, string? Tooltip = null)
{
    /// <summary>A few characters after the label, such as a count of viewers. They are never cut.</summary>
    public string? Badge { get; init; }

    /// <summary>Where a click on it leads; null for nowhere.</summary>
    public Anchor? Anchor { get; init; }

    public bool IsChosen { get; init; }
}

/// <summary>
/// How one link is drawn, between two nodes counted from zero. Wider links are drawn over narrower ones.
/// </summary>
public sealed record LinkStyle(int From, int To)
{
    public string Colour { get; init; } = Palette.Faint;

    public float Width { get; init; } = 1.2f;

    /// <summary>Whether an arrow points from <see cref="From"/> to <see cref="To"/>.</summary>
    public bool Arrow { get; init; }

    /// <summary>The colour of a thin line with an arrow, drawn on top of the link; null for none.</summary>
    public string? Overlay { get; init; }

    /// <summary>The colour of a thin dashed line, drawn beside the link; null for none.</summary>
    public string? Beside { get; init; }

    public bool Dashed { get; init; }

    public string? Tooltip { get; init; }

    /// <summary>It steps back, so that others stand out.</summary>
    public bool IsFaded { get; init; }

    public bool IsChosen { get; init; }

    /// <summary>A word or two on what is wrong with it. Such a link is outlined, and drawn over the others.</summary>
    public string? Alarm { get; init; }

    /// <summary>
    /// The label of its far end, if that is no node. It is then a short spur, and both its ends are the same node.
    /// </summary>
    public string? Spur { get; init; }

    /// <summary>Where a click on it leads; null for nowhere.</summary>
    public Anchor? Anchor { get; init; }
}

/// <summary>One entry of a picture's legend: a node's mark, or else a line of a colour.</summary>
public sealed record LegendEntry(
    string Text, NodeMark? Mark = null, string Colour = Palette.Faint, bool Dashed = false);
