namespace Espalier.Core;

/// <summary>
/// A routing protocol with its options. Each settable public property is an option, which users spell in snake case
/// under the algorithm's name: <c>cfqmrp: { pre_merging: false }</c>.
/// </summary>
public abstract record Algorithm
{
    /// <summary>The name that users give in commands, files and metrics.</summary>
    public abstract string Name { get; }
}
