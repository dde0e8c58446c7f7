using Espalier.Control.Views;
using Espalier.Server.Primitives;

namespace Espalier.Server.Queries;

/// <summary>Reads what the engine has for a range of groups, lazily and in order, on the engine's thread.</summary>
internal static class GroupRangeQueries
{
    public static IEnumerable<ViewerView> ViewersIn(
        this Engine engine, GroupFilter groups, IpAddress from, bool waiting) =>
        engine.Inspect.Viewers(groups.Only, waiting, from)
            .TakeWhile(viewer => groups.Contains(viewer.Group));

    public static IEnumerable<TreeView> TreesIn(this Engine engine, GroupFilter groups, IpAddress from) =>
        groups.Only is { } only
            ? engine.Inspect.Trees(only)
            : engine.Inspect.Groups().Where(group => group >= from && groups.Contains(group))
                .SelectMany(engine.Inspect.Trees);
}
