namespace Espalier.Settings;

/// <summary>The node of a topology file that a switch stands for, as central algorithms are to see it.</summary>
/// <param name="Switch">The bridge's name.</param>
public sealed record NodeSetting(
    string Switch, string Id, string Label, ImmutableSortedDictionary<string, string> Attributes);
