using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>The names that the RFCs give to the types of message.</summary>
internal static class MessageTitles
{
    public static string Of(string type) => type switch
    {
        "candidate_rp" => "Candidate RP",
        "join_prune" => "Join/Prune",
        "register_stop" => "Register-Stop",
        _ => char.ToUpperInvariant(type[0]) + type[1..],
    };
}

/// <summary>Lays out the load model's two solutions.</summary>
public sealed class LoadReport(LoadSolution before, LoadSolution after)
{
    public object Json => new { Before = ByType(before), After = ByType(after) };

    public IEnumerable<string[]> LoadTable => Rows
        .Select(row => new[]
        {
            row.Name, $"{row.Before.MeanTokens:0.000000}", $"{100 * row.Before.MeanTokens / before.MeanTokens:0.0}%",
            $"{row.After.MeanTokens:0.000000}", $"{100 * row.After.MeanTokens / after.MeanTokens:0.0}%",
            Change(row.Before.MeanTokens, row.After.MeanTokens),
        })
        .Prepend(["Load (mean tokens)", "Before", "Share", "After", "Share", "Change"]);

    public IEnumerable<string[]> BandwidthTable => Rows
        .Select(row => new[]
        {
            row.Name, $"{row.Before.Bytes,9:N0}", $"{row.After.Bytes,9:N0}", Change(row.Before.Bytes, row.After.Bytes),
        })
        .Prepend(["Bandwidth (bytes)", "Before", "After", "Change"]);

    private IEnumerable<(string Name, MessageLoad Before, MessageLoad After)> Rows => before.Types
        .Zip(after.Types, (was, now) => (MessageTitles.Of(was.Type), was, now))
        .Append(("All", new("", before.MeanTokens, before.Bytes), new("", after.MeanTokens, after.Bytes)));

    /// <summary>The load above the bandwidth, as one SVG picture.</summary>
    public string ToSvg() => Svg.Stacked(
        "PIM-SM before and after the changes",
        Plot("Router load", "mean tokens", type => type.MeanTokens),
        Plot("Bandwidth", "bytes on all links", type => type.Bytes));

    private static Dictionary<string, object> ByType(LoadSolution load) =>
        load.Types.ToDictionary(type => type.Type, object (type) => new { type.MeanTokens, type.Bytes });

    private static string Change(double was, double now) =>
        was == 0 ? "" : $"{Math.Round(100 * (now - was) / was, 1):+0.0;-0.0;0.0}%";

    private string Plot(string title, string unit, Func<MessageLoad, double> figure)
    {
        RangeRow Row(string name, int series, double value) =>
            new(name, Pen.OfSeries(series), value, 0, value, value.Rounded()) { Box = (0, value) };
        var rows = Rows.SkipLast(1).SelectMany(row => new[]
        {
            Row($"{row.Name}, before", 0, figure(row.Before)), Row("after", 1, figure(row.After)),
        });
        return new RangePlot(title, unit, [.. rows]).ToSvg();
    }
}
