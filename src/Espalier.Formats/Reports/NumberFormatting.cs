namespace Espalier.Formats;

/// <summary>Writes measured numbers for people to read.</summary>
public static class NumberFormatting
{
    /// <summary>
    /// Three significant digits, or the whole part if that is longer; a dash for what is not a number.
    /// </summary>
    public static string Rounded(this double value) => !double.IsFinite(value) ? "-" : value.ToString(FormatOf(value));

    /// <summary>A mean and the half-width of its interval, to the same decimal place.</summary>
    public static string WithMargin(this double mean, double margin) => double.IsFinite(margin) && margin > 0
        ? $"{mean.Rounded()} ± {margin.ToString(FormatOf(Math.Max(Math.Abs(mean), margin)))}"
        : mean.Rounded();

    private static string FormatOf(double value) =>
        value == 0 ? "0" : $"N{Math.Clamp(2 - (int)Math.Floor(Math.Log10(Math.Abs(value))), 0, 9)}";
}
