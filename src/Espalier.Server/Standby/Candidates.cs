using Espalier.Control.Primitives;

namespace Espalier.Server.Standby;

/// <summary>
/// Compares the switches that the controllers reach, as each has written them in etcd. One that reaches all of
/// another's and more is the better leader.
/// </summary>
internal static class Candidates
{
    public const string Folder = "candidates/";

    public static string Format(IEnumerable<SwitchId> switches) =>
        string.Join(' ', switches.Select(id => $"{id}").Order(StringComparer.Ordinal));

    /// <param name="keys">Those of the election.</param>
    public static bool AnyIsBetterThan(string own, Dictionary<string, Mvccpb.KeyValue> keys) => keys
        .Where(each => each.Key.StartsWith(Folder, StringComparison.Ordinal))
        .Any(each => SetOf(each.Value.Value.ToStringUtf8()).IsProperSupersetOf(SetOf(own)));

    private static HashSet<string> SetOf(string text) => [.. text.Split(' ', StringSplitOptions.RemoveEmptyEntries)];
}
