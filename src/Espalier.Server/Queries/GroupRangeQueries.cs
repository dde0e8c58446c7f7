using Espalier.Control.Views;
using Espalier.Server.Primitives;

namespace Espalier.Server.Queries;

/// <summary>Reads what the engine has for a range of groups, in order, and with nulls where it may pause.</summary>
internal static class GroupRangeQueries
{
    public static IEnumerable<ViewerView?> ViewersIn(
        this Engine engine, GroupFilter groups, IpAddress from, bool waiting) =>
        engine.Inspect.ReadViewers(groups.Only, waiting, from)
            .TakeWhile(viewer => viewer is null || groups.Contains(viewer.Group));

    public static IEnumerable<TreeView?> TreesIn(this Engine engine, GroupFilter groups, IpAddress from) =>
        groups.Only is { } only
            ? engine.Inspect.ReadTrees(only)
            : engine.Inspect.Groups().Where(group => group >= from && groups.Contains(group))
                .SelectMany(engine.Inspect.ReadTrees);

    /// <summary>The first items that meet a condition. The nulls before them pass, and do not count.</summary>
    public static IEnumerable<T?> TakeWhere<T>(this IEnumerable<T?> items, int count, Func<T, bool> isWanted)
        where T : class =>
        items.Select(item => item is not null && isWanted(item) ? item : null)
            .TakeWhile(item => item is null ? count > 0 : count-- > 0);
}
