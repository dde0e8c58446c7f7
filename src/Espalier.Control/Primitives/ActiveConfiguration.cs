using Espalier.Core;
using Espalier.Routing;
using Espalier.Settings;

namespace Espalier.Control.Primitives;

/// <summary>The configuration that is in force. A part reads it when needed, since it can change at any time.</summary>
internal sealed class ActiveConfiguration
{
    public Configuration Current { get; set; } = new();

    /// <summary>The algorithm of that name, with the options that the configuration gives it.</summary>
    public Algorithm AlgorithmNamed(string name)
    {
        var plain = Algorithms.Find(name) ?? throw new ArgumentException($"No algorithm is called '{name}'.");
        return plain.AsTunedIn(Current.Tuned);
    }
}
