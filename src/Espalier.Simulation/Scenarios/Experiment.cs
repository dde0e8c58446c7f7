using System.Text.Json.Serialization;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>The terminal's table in which a measure stands.</summary>
public enum MeasureGroup
{
    Main,
    Load,
    Refusals,

    /// <summary>It stands in the report and the files, but not in the terminal.</summary>
    Detail,
}

/// <summary>Something that each trial measures for each series.</summary>
/// <param name="Key">Its name in CSV and JSON files, and the name of its plot's file.</param>
/// <param name="Meaning">A sentence that stands under its plot.</param>
public sealed record Measure(string Key, string Title, string Unit, string Meaning)
{
    [JsonIgnore]
    public MeasureGroup Group { get; init; }

    /// <summary>It is left out of the terminal and the page while it is zero throughout.</summary>
    [JsonIgnore]
    public bool IsRare { get; init; }
}

/// <summary>One of the things that are compared. A reference, such as the oracle, is drawn dashed.</summary>
public sealed record Series(string Name, bool IsReference = false)
{
    /// <summary>What the report says of it, if its name is not enough.</summary>
    public string? Meaning { get; init; }
}

/// <summary>What one kind of scenario does at one point of the sweep. Trials run on many threads at once.</summary>
public abstract class Experiment
{
    public abstract ImmutableArray<Series> Series { get; }

    public abstract ImmutableArray<Measure> Measures { get; }

    /// <summary>The set-up in words, for the head of the report.</summary>
    public abstract IEnumerable<(string Name, string Value)> Parameters { get; }

    /// <summary>Runs every series once. What it measures must depend on nothing but the seed.</summary>
    public abstract void RunTrial(int seed, TrialResults measured, CancellationToken stop);

    /// <summary>Writes whatever else the trial of that seed yields, beside the report.</summary>
    public virtual void WriteExtras(int seed, OutputFolder folder, CancellationToken stop)
    {
    }
}
