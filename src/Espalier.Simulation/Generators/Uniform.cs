using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// A figure that is drawn evenly between two ends, written <c>[1ms, 50ms]</c>, or that is fixed, written <c>5ms</c>.
/// Times are held in ms and rates in Mbit/s. Where both ends are whole, so is every draw.
/// </summary>
public readonly record struct Uniform(double Low, double High)
{
    public Uniform(double value)
        : this(value, value)
    {
    }

    /// <summary>
    /// Reads a key whose values are rates, times or plain numbers; null if it is not given, or wrong.
    /// </summary>
    public static Uniform? Read<T>(Section section, string key)
    {
        var ends = section.Get<ImmutableArray<T>>(key, []).Select(end => end switch
        {
            TimeSpan time => time.TotalMilliseconds,
            Rate rate => rate.Megabits,
            _ => Convert.ToDouble(end),
        }).ToList();
        var isValid = ends.Count is 1 or 2 && ends[0] >= 0 && ends[0] <= ends[^1] && ends[^1] <= 1e12;
        section.Check(key, isValid || !section.Has(key), "takes one value, or a range as [least, most], from zero up");
        return isValid ? new Uniform(ends[0], ends[^1]) : null;
    }

    /// <summary>
    /// Takes exactly one random number, so that changing a range leaves all other draws as they were.
    /// </summary>
    public double Draw(Random random) => double.IsInteger(Low) && double.IsInteger(High)
        ? Low + Math.Floor(random.NextDouble() * (High - Low + 1))
        : double.Lerp(Low, High, random.NextDouble());

    public TimeSpan DrawTime(Random random) => TimeSpan.FromMilliseconds(Draw(random));

    public Rate DrawRate(Random random) => Rate.FromMegabits(Draw(random));

    public string InWords(string unit = "") =>
        ((Low == High ? $"{Low:#,0.###}" : $"{Low:#,0.###} to {High:#,0.###}") + $" {unit}").TrimEnd();
}
