namespace Espalier.Formats;

/// <summary>A share of a whole, which users write as a percentage.</summary>
public readonly record struct Percentage(double Fraction)
{
    public override string ToString() => $"{Fraction * 100:0.###}%";
}
