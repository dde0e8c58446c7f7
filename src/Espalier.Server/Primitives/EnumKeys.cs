namespace Espalier.Server.Primitives;

/// <summary>Spells an enum's values in snake case, as metrics and the API do.</summary>
internal static class EnumKeys
{
    public static string Key<T>(this T value)
        where T : struct, Enum => Values.KeyOf(value.ToString());
}
