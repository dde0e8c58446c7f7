namespace Espalier.Formats;

/// <summary>
/// The colours of pictures and plots. The series are Okabe and Ito's, which colour-blind readers can tell apart.
/// </summary>
public static class Palette
{
    public const string Ink = "#1f2933";
    public const string Muted = "#616e7c";
    public const string Faint = "#c3cad2";
    public const string Grid = "#e8ebee";
    public const string Paper = "#ffffff";
    public const string Blue = "#0072b2";
    public const string Red = "#d55e00";
    public const string Green = "#009e73";
    public const string Amber = "#e69f00";
    public const string Purple = "#7a5195";
    public const string Alarm = "#9b1020";
    public const string Highlight = "#bfe0f5";

    private static readonly string[] Series =
        [Blue, Red, Green, Amber, "#cc79a7", "#56b4e9", Purple, "#8c6d31", "#999999"];

    public static string OfSeries(int index) => Series[index % Series.Length];
}
