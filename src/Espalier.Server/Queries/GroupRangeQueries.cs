using Espalier.Control.Views;

namespace Espalier.Server.Queries;

/// <summary>Reads what the engine has for a range of groups, lazily and in order, on the engine's thread.</summary>
internal static class GroupRangeQueries
{
    public static IEnumerable<ViewerView> ViewersIn(
        this Engine engine, IpPrefix groups, IpAddress from, bool waiting) =>
        engine.Inspect.Viewers(groups.IsSingle ? groups.Address : null, waiting, from)
            .TakeWhile(viewer => groups.Contains(viewer.Group));

    public static IEnumerable<TreeView> TreesIn(this Engine engine, IpPrefix groups, IpAddress from) => groups.IsSingle
        ? engine.Inspect.Trees(groups.Address)
        : engine.Inspect.Groups().Where(group => group >= from && groups.Contains(group))
            .SelectMany(engine.Inspect.Trees);
}
