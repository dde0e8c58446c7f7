using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;

namespace Espalier.Server.Map;

/// <summary>What the map shows: the network, and what is chosen in it.</summary>
internal sealed class MapModel
{
    public const int MaxTrees = 16;

    /// <summary>
    /// The most rows of a list of viewers, groups or streams. One more is read, to tell that it is cut.
    /// </summary>
    public const int MaxRows = 50;

    private MapModel(NetworkSnapshot network, Selection chosen)
    {
        (Network, Chosen) = (network, chosen);
        Links = MapLink.AllOf([.. network.InterSwitchLinks, .. network.HostLinks]);
        Channel = network.Channels.FirstOrDefault(one => one.Name == chosen.Channel)
            ?? network.Channels.FirstOrDefault(
                one => one.Name.Equals(chosen.Channel, StringComparison.OrdinalIgnoreCase))
            ?? ChannelsHolding(chosen.Channel).FirstOrDefault();
        Group = IpAddress.TryParse(chosen.Group == "" ? chosen.Channel : chosen.Group, out var group) ? group : null;
        Reservation = network.Reservations.FirstOrDefault(one => one.Setting.Id == chosen.Reservation);
        Switch = network.Switches.FirstOrDefault(one => one.Name == chosen.Switch);
        Link = chosen.Link == "" ? null : Links.Find(link => link.HasEnd(chosen.Link));
    }

    public NetworkSnapshot Network { get; }

    public Selection Chosen { get; }

    public List<MapLink> Links { get; }

    public ChannelView? Channel { get; }

    /// <summary>The one group that is chosen, if any. It need not be in the line-up.</summary>
    public IpAddress? Group { get; }

    public ReservationView? Reservation { get; }

    public SwitchView? Switch { get; }

    public MapLink? Link { get; }

    /// <summary>The groups of the chosen channel that have a tree.</summary>
    public List<IpAddress> Groups { get; private set; } = [];

    /// <summary>The trees of the first of those groups.</summary>
    public List<TreeView> Trees { get; private set; } = [];

    /// <summary>By switch, all viewers of the chosen channel, or else all who wait.</summary>
    public List<TallyView> Tally { get; private set; } = [];

    /// <summary>The first of those who wait.</summary>
    public List<ViewerView> Waiting { get; private set; } = [];

    /// <summary>
    /// The first viewers at the chosen switch, behind the chosen link, or served by the chosen channel.
    /// </summary>
    public List<ViewerView> Viewers { get; private set; } = [];

    /// <summary>The streams at the chosen switch or on the chosen link.</summary>
    public List<CarriedView> Carried { get; private set; } = [];

    /// <summary>The answer for the chosen viewer.</summary>
    public Explanation? Why { get; private set; }

    /// <summary>The links that the chosen channel or reservation uses.</summary>
    public IEnumerable<HopView> Hops =>
        Reservation?.Paths.SelectMany(path => path.Hops) ?? Trees.SelectMany(tree => tree.Edges);

    /// <summary>Its detours.</summary>
    public IEnumerable<DetourView> Detours =>
        Reservation?.Paths.SelectMany(path => path.Detours) ?? Trees.SelectMany(tree => tree.Detours);

    public static async Task<MapModel> ReadAsync(EngineLoop loop, Selection chosen)
    {
        var model = new MapModel((await loop.ReadAsync(NetworkSnapshot.Read)).Single(), chosen);
        await model.ReadChannelAsync(loop);
        await model.ReadDetailsAsync(loop);
        return model;
    }

    /// <summary>The channels that hold a group or a range, the narrowest first.</summary>
    public IEnumerable<ChannelView> ChannelsHolding(string text) => !IpPrefix.TryParse(text, out var groups) ? []
        : Network.Channels.Where(one => one.Group.Length <= groups.Length && one.Group.Contains(groups.Address))
            .OrderByDescending(one => one.Group.Length);

    public bool IsFull(MapLink link) => Why?.FullLinks.Any(port => link.HasEnd($"{port}")) == true;

    private GroupFilter Filter() => new(Channel is not null && Group is { } one ? IpPrefix.Of(one) : Channel?.Group);

    private bool IsOfChannel(ViewerView viewer) => Channel is null || viewer.Channel == Channel.Name;

    private async Task ReadChannelAsync(EngineLoop loop)
    {
        var groups = Filter();
        Tally = await loop.ReadAsync(engine => engine.Inspect.ReadTally(groups.Range, Channel?.Name));
        if (Tally.Exists(count => count.Reason != Reason.None))
        {
            Waiting = await loop.ReadAsync(engine =>
                engine.ViewersIn(groups, groups.First, waiting: true).TakeWhere(MaxRows, IsOfChannel));
        }

        if (Channel is { } channel)
        {
            // A narrower entry of the line-up takes its groups out of a range.
            var narrower = Network.Channels.Select(one => one.Group)
                .Where(range => range.Length > channel.Group.Length && channel.Group.Contains(range.Address)).ToList();
            Groups = await loop.QueryAsync(engine => engine.Inspect.Groups().Where(groups.Contains).ToList());
            Groups.RemoveAll(group => narrower.Exists(range => range.Contains(group)));
            Trees = await loop.ReadAsync(engine => Groups.Take(MaxTrees).SelectMany(engine.Inspect.ReadTrees));
            Trees.RemoveAll(tree => tree.Channel != channel.Name);
        }
    }

    private async Task ReadDetailsAsync(EngineLoop loop)
    {
        if (Chosen.Viewer != "" && Group is { } group)
        {
            Why = await loop.QueryAsync(
                engine => engine.Inspect.Why(Chosen.Host == "" ? Chosen.Viewer : Chosen.Host, group));
        }
        else if ((Link?.Forth.From ?? Switch?.Name) is { } owner)
        {
            Carried = await loop.ReadAsync(engine => engine.Inspect.StreamsAt(owner, Link?.Forth.Port));
            Viewers = await loop.ReadAsync(engine => Link?.Back is null
                ? engine.Inspect.ViewersAt(owner, Link?.Forth.Port).Take(MaxRows + 1)
                : Carried.SelectMany(stream => ViewersBehind(engine, stream)).TakeWhere(MaxRows + 1, _ => true));
        }
        else if (Channel is not null)
        {
            var groups = Filter();
            Viewers = await loop.ReadAsync(engine => engine.ViewersIn(groups, groups.First, waiting: false)
                .TakeWhere(MaxRows + 1, viewer => viewer.Reason == Reason.None && IsOfChannel(viewer)));
        }

        static IEnumerable<ViewerView?> ViewersBehind(Engine engine, CarriedView stream) =>
            engine.Inspect.ReadViewers(stream.Group).Select(viewer =>
                viewer is { Reason: Reason.None } && viewer.Channel == stream.Channel
                    && stream.Behind.Contains(viewer.Switch)
                    ? viewer
                    : null);
    }
}
