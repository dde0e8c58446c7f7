namespace Espalier.Core;

/// <summary>A bandwidth, in whole bits a second.</summary>
public readonly record struct Rate(long BitsPerSecond) : IComparable<Rate>
{
    public static Rate Zero => default;

    public double Megabits => BitsPerSecond / 1e6;

    public double BytesPerSecond => BitsPerSecond / 8.0;

    public static Rate FromMegabits(double megabits) => new((long)Math.Round(megabits * 1e6));

    public static Rate Max(Rate a, Rate b) => a > b ? a : b;

    public static Rate operator +(Rate a, Rate b) => new(a.BitsPerSecond + b.BitsPerSecond);

    public static Rate operator -(Rate a, Rate b) => new(a.BitsPerSecond - b.BitsPerSecond);

    public static Rate operator *(Rate rate, double factor) => new((long)Math.Round(rate.BitsPerSecond * factor));

    public static double operator /(Rate a, Rate b) => (double)a.BitsPerSecond / b.BitsPerSecond;

    public static bool operator <(Rate a, Rate b) => a.BitsPerSecond < b.BitsPerSecond;

    public static bool operator >(Rate a, Rate b) => a.BitsPerSecond > b.BitsPerSecond;

    public static bool operator <=(Rate a, Rate b) => a.BitsPerSecond <= b.BitsPerSecond;

    public static bool operator >=(Rate a, Rate b) => a.BitsPerSecond >= b.BitsPerSecond;

    public int CompareTo(Rate other) => BitsPerSecond.CompareTo(other.BitsPerSecond);

    public override string ToString() => Math.Abs(BitsPerSecond) switch
    {
        >= 1_000_000_000 => FormattableString.Invariant($"{BitsPerSecond / 1e9:0.###} Gbit/s"),
        >= 1_000_000 => FormattableString.Invariant($"{BitsPerSecond / 1e6:0.###} Mbit/s"),
        >= 1_000 => FormattableString.Invariant($"{BitsPerSecond / 1e3:0.###} kbit/s"),
        _ => FormattableString.Invariant($"{BitsPerSecond} bit/s"),
    };
}
