namespace Espalier.Formats;

/// <summary>The shape of a node. Shape as well as colour sets the kinds apart.</summary>
internal enum NodeMark
{
    Plain,
    OnTree,
    Source,
    Member,
    Refused,
    Down,
}

/// <summary>How one node is drawn. The tooltip appears when the pointer rests on it.</summary>
internal sealed record NodeLook(string Label, NodeMark Mark = NodeMark.Plain, string? Hint = null)
{
    /// <summary>A few characters after the label, such as a count of viewers. They are never cut.</summary>
    public string? Badge { get; init; }
}

/// <summary>
/// How one link is drawn, between two nodes counted from zero. Wider links are drawn over narrower ones.
/// </summary>
internal sealed record LinkLook(int From, int To)
{
    public string Colour { get; init; } = Palette.Faint;

    public float Width { get; init; } = 1.2f;

    /// <summary>Whether an arrow points from <see cref="From"/> to <see cref="To"/>.</summary>
    public bool Arrow { get; init; }

    /// <summary>The colour of a thin line with an arrow, drawn on top of the link; null for none.</summary>
    public string? Overlay { get; init; }

    public bool Dashed { get; init; }

    public string? Hint { get; init; }
}

/// <summary>One entry of a picture's legend: a node's mark, or else a line of a colour.</summary>
internal sealed record KeyEntry(string Text, NodeMark? Mark = null, string Colour = Palette.Faint);
