namespace Espalier.Core;

/// <summary>Puts a list into a sentence.</summary>
internal static class Listings
{
    private const int MostNamed = 5;

    /// <summary>The first few, and how many more there are.</summary>
    public static string Listed(this IEnumerable<string> all, string separator = ", ") =>
        all.ToList() is var items && items.Count > MostNamed
            ? $"{string.Join(separator, items.Take(MostNamed))}{separator}and {items.Count - MostNamed} more"
            : string.Join(separator, items);
}
