using Espalier.Api.V1;
using Espalier.Control.Views;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server;

/// <summary>
/// The calls of <c>espalier.v1.Controller</c>. The engine's thread only copies; the rest is done here.
/// </summary>
internal sealed class ControllerService(
    EngineLoop loop, Orders orders, ConfigurationSource files, Reserving reserving, Watchers watchers)
    : Controller.ControllerBase
{
    private ImmutableArray<ChannelSetting> LineUp =>
        loop.Standing is { Leads: false } standing ? throw standing.Redirection() : orders.Whole.Channels;

    public override async Task<ControllerStatus> GetStatus(GetStatusRequest request, ServerCallContext context)
    {
        var snapshot = await loop.AskIfLeadingAsync(Snapshot.Of);
        var status =
            snapshot?.Summary() ?? new ControllerStatus { Role = "standby", Leader = $"{loop.Standing.Leader}" };
        status.Version = ControllerHost.Version;
        status.UptimeSeconds = Math.Round(Clock.Now.TotalSeconds, 1);
        status.Algorithm = orders.Whole.Algorithm ?? Routing.Algorithms.Default.Name;
        status.ConfigurationError = files.Error ?? "";
        return status;
    }

    public override async Task<ListSwitchesResponse> ListSwitches(
        ListSwitchesRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var (page, next) =
            paging.Cut(await loop.AskAsync(engine => engine.Inspect.Switches().ToList()), one => one.Name);
        return new() { Switches = { page.Select(Messages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListLinksResponse> ListLinks(ListLinksRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var (page, next) = paging.Cut(await LinksAsync(), link => $"{link.From} {link.Port}");
        return new() { Links = { page.Select(Messages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListChannelsResponse> ListChannels(
        ListChannelsRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var channels = await loop.AskAsync(engine => engine.Inspect.Channels().ToList());
        var (page, next) = paging.Cut(channels, channel => $"{channel.Group} {channel.Setting?.Source}");
        return new() { Channels = { page.Select(channel => channel.ToMessage(orders.Book)) }, NextPageToken = next };
    }

    public override async Task<ListTreesResponse> ListTrees(ListTreesRequest request, ServerCallContext context)
    {
        var (paging, groups) = (new Paging(request.PageSize, request.PageToken), Fields.Filter(request.Group, LineUp));
        var trees = await loop.AskAsync(engine =>
            paging.Enough(engine.TreesIn(groups, paging.FirstGroup(groups)), groups, tree => tree.Group));
        var (page, next) = paging.Cut(trees, tree => $"{tree.Group} {tree.Sender}");
        return new() { Trees = { page.Select(Messages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListViewersResponse> ListViewers(ListViewersRequest request, ServerCallContext context)
    {
        var (paging, groups) = (new Paging(request.PageSize, request.PageToken), Fields.Filter(request.Group, LineUp));
        var viewers = await loop.AskAsync(engine => paging.Enough(
            engine.ViewersIn(groups, paging.FirstGroup(groups), request.Waiting), groups, viewer => viewer.Group));
        var (page, next) = paging.Cut(viewers, viewer => $"{viewer.Group} {viewer.Switch} {viewer.Port} {viewer.Host}");
        return new() { Viewers = { page.Select(Messages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<V1.Explanation> Why(WhyRequest request, ServerCallContext context)
    {
        var (host, group) = (Fields.Viewer(request.Host), Fields.Group(request.Group, LineUp));
        return (await loop.AskAsync(engine => engine.Inspect.Why(host, group))).ToMessage();
    }

    public override Task<SetChannelResponse> SetChannel(SetChannelRequest request, ServerCallContext context) =>
        orders.ChangeAsync(async () =>
        {
            var first = LineUp.IsEmpty;
            var channel = Fields.Channel(request.Entry ?? throw Fields.Wrong("entry", "is missing"), LineUp);
            await orders.PutAsync(channel);
            return new SetChannelResponse { Entry = channel.ToMessage(), First = first };
        });

    public override Task<RemoveChannelResponse> RemoveChannel(
        RemoveChannelRequest request, ServerCallContext context) =>
        orders.ChangeAsync(async () =>
        {
            var channel = Fields.Entry(request.Group, request.Source, LineUp);
            var name = channel.Source is null ? $"{channel.Group}" : $"{channel.Group} from {channel.Source}";
            if (!LineUp.Contains(channel))
            {
                throw Errors.Of(StatusCode.NotFound, $"The line-up has no entry for {name}.");
            }

            await orders.RemoveAsync(channel, $"The entry for {name}");
            return new RemoveChannelResponse { Entry = channel.ToMessage(), Last = LineUp.IsEmpty };
        });

    public override Task<JoinResponse> Join(JoinRequest request, ServerCallContext context) =>
        orders.ChangeAsync(async () =>
        {
            var asked = Fields.Join(request, LineUp);
            var port = await FindPortAsync(asked.Port) ?? throw Errors.Of(
                StatusCode.NotFound, $"No host port is called {asked.Port.Quoted()}. Write it as s1:3 or s1-eth3.");
            var join = asked with { Port = NameOf(port) };
            var most = orders.Whole.Limits.GroupsPerPort;
            if (!orders.Book.Has(join) && orders.Book.Joins.Count(other => other.Port == join.Port) >= most)
            {
                throw Errors.Of(StatusCode.ResourceExhausted, $"limits.groups_per_port allows {most.Counted("join")}.");
            }

            await orders.PutAsync(join);
            var viewer = await loop.AskAsync(engine => engine.Inspect.Viewers(asked.Group).FirstOrDefault(
                viewer => viewer.Host is null && viewer.Switch == port.From && viewer.Port == port.Port));
            return new JoinResponse { Viewer = viewer?.ToMessage() };
        });

    public override Task<LeaveResponse> Leave(LeaveRequest request, ServerCallContext context) =>
        orders.ChangeAsync(async () =>
        {
            // The port may be gone, and its join must still be removable.
            var port = await FindPortAsync(request.Port) is { } known ? NameOf(known) : request.Port;
            var join = new StandingJoin(port, Fields.Group(request.Group, LineUp), null);
            if (!orders.Book.Has(join))
            {
                throw Errors.Of(StatusCode.NotFound, $"No join of {join.Group} was made for {port.Quoted()}.");
            }

            await orders.RemoveAsync(join, "The join");
            return new LeaveResponse();
        });

    public override Task<Reservation> Reserve(ReservationRequest request, ServerCallContext context) =>
        orders.ChangeAsync(() => reserving.ReserveAsync(Fields.Reservation(request), context.CancellationToken));

    public override Task<ReleaseResponse> Release(ReleaseRequest request, ServerCallContext context) =>
        orders.ChangeAsync(async () =>
        {
            var reservation = orders.Whole.Reservations.FirstOrDefault(one => one.Id == request.Id)
                ?? throw Errors.Of(StatusCode.NotFound, $"No reservation has the id {request.Id.Quoted()}.");
            await orders.RemoveAsync(reservation, $"The reservation {request.Id.Quoted()}");
            return new ReleaseResponse();
        });

    public override async Task<ListReservationsResponse> ListReservations(
        ListReservationsRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var reservations = await loop.AskAsync(engine => engine.Inspect.Reservations().ToList());
        var (page, next) = paging.Cut(reservations, one => one.Setting.Id);
        return new() { Reservations = { page.Select(one => one.ToMessage(orders.Book)) }, NextPageToken = next };
    }

    public override Task Watch(
        WatchRequest request, IServerStreamWriter<Event> responseStream, ServerCallContext context) =>
        watchers.ServeAsync(
            Fields.Filter(request.Group, LineUp), request.SkipViewers, responseStream, context.CancellationToken);

    private static string NameOf(LinkView port) => $"{port.From}:{port.Port}";

    private Task<List<LinkView>> LinksAsync() => loop.AskAsync(engine => engine.Inspect.Links().ToList());

    private async Task<LinkView?> FindPortAsync(string name) =>
        (await LinksAsync()).Find(link => link.To is null && (link.PortName == name || NameOf(link) == name));
}
