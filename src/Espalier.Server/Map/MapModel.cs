using Espalier.Control.Views;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;

namespace Espalier.Server.Map;

/// <summary>What the map shows: the network, and a chosen channel or reservation.</summary>
/// <param name="Waiting">The first waiting viewers: of the chosen channel, or else of any.</param>
internal sealed record MapModel(
    NetworkSnapshot Network,
    ChannelView? Channel,
    ReservationView? Reservation,
    ImmutableArray<TreeView> Trees,
    ImmutableArray<ViewerView> Waiting)
{
    private const int MaxTrees = 16;
    private const int MaxWaiting = 2000;

    /// <summary>The links that the chosen channel or reservation uses.</summary>
    public IEnumerable<HopView> Hops =>
        Reservation?.Paths.SelectMany(path => path.Hops) ?? Trees.SelectMany(tree => tree.Edges);

    /// <summary>Its detours.</summary>
    public IEnumerable<DetourView> Detours =>
        Reservation?.Paths.SelectMany(path => path.Detours) ?? Trees.SelectMany(tree => tree.Detours);

    public static async Task<MapModel> ReadAsync(EngineLoop loop, string channelName, string reservationId)
    {
        var network = (await loop.ReadAsync(NetworkSnapshot.Read)).Single();
        var channel = network.Channels.FirstOrDefault(one => one.Name == channelName);
        var groups = new GroupFilter(channel?.Group);
        var trees = channel is null ? [] : await loop.ReadAsync(engine =>
            engine.TreesIn(groups, groups.First).TakeWhere(MaxTrees, tree => tree.Channel == channelName));
        var waiting = await loop.ReadAsync(engine => engine.ViewersIn(groups, groups.First, waiting: true)
            .TakeWhere(MaxWaiting, viewer => channel is null || viewer.Channel == channelName));
        return new MapModel(
            network,
            channel,
            network.Reservations.FirstOrDefault(one => one.Setting.Id == reservationId),
            [.. trees],
            [.. waiting]);
    }
}
