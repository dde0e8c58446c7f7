namespace Espalier.Formats;

/// <summary>A point on the Earth, in degrees.</summary>
internal readonly record struct Coordinates(double Latitude, double Longitude)
{
    private const double EarthRadiusKilometres = 6371;
    private const double FibreKilometresPerMillisecond = 200;

    /// <summary>Neighbours in one city share its coordinates, but their link still has a delay.</summary>
    public static TimeSpan LeastDelay { get; } = TimeSpan.FromMicroseconds(10);

    public static TimeSpan DelayOver(double kilometres)
    {
        var delay = TimeSpan.FromMicroseconds((long)Math.Round(kilometres / FibreKilometresPerMillisecond * 1000));
        return delay > LeastDelay ? delay : LeastDelay;
    }

    /// <summary>The time that light takes in a fibre laid along the great circle.</summary>
    public TimeSpan DelayTo(Coordinates other)
    {
        var haversine = Math.Pow(double.SinPi((other.Latitude - Latitude) / 360), 2)
            + (double.CosPi(Latitude / 180) * double.CosPi(other.Latitude / 180)
                * Math.Pow(double.SinPi((other.Longitude - Longitude) / 360), 2));
        return DelayOver(2 * EarthRadiusKilometres * Math.Asin(Math.Sqrt(Math.Min(1, haversine))));
    }
}
