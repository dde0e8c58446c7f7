using Espalier.Api.V1;
using Espalier.Control.Impact;
using Espalier.Control.Views;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Messages;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Api;

/// <summary>
/// The calls of <c>espalier.v1.Controller</c>. The engine's thread only copies state; paging and conversion
/// run on the caller's thread.
/// </summary>
internal sealed class ControllerService(
    EngineLoop loop,
    IntentRegistry intents,
    ConfigurationWatcher watcher,
    ChannelHandler channelHandler,
    DrainHandler drains,
    HistoryHandler history,
    ReservationHandler reservationHandler,
    EventSubscriptions subscriptions,
    MonotonicClock clock)
    : Controller.ControllerBase
{
    private ImmutableArray<ChannelSetting> Lineup => loop.Leadership is { IsLeader: false } leadership
        ? throw leadership.NotLeaderError()
        : intents.Effective.Channels;

    public override async Task<ControllerStatus> GetStatus(GetStatusRequest request, ServerCallContext context)
    {
        var snapshot = (await loop.ReadIfLeaderAsync(NetworkSnapshot.Read)).SingleOrDefault();
        var status =
            snapshot?.Summary() ?? new ControllerStatus { Role = "standby", Leader = $"{loop.Leadership.Leader}" };
        status.Version = Product.Version;
        status.UptimeSeconds = Math.Round(clock.Now.TotalSeconds, 1);
        status.Algorithm = intents.Effective.Algorithm ?? Routing.Algorithms.Default.Name;
        status.Drained.AddRange(snapshot is null ? [] : intents.Current.Drains);
        status.ConfigurationError = watcher.Error ?? "";
        return status;
    }

    public override async Task<ListSwitchesResponse> ListSwitches(
        ListSwitchesRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var (page, next) =
            paging.TakePage(await loop.QueryAsync(engine => engine.Inspect.Switches().ToList()), one => one.Name);
        return new() { Switches = { page.Select(ViewMessages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListLinksResponse> ListLinks(ListLinksRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var (page, next) = paging.TakePage(
            (await LinksAsync()).SelectMany(ViewMessages.ToMessages).ToList(),
            link => link.From == "" ? $"{link.To} {link.ToPort} in" : $"{link.From} {link.Port}");
        return new() { Links = { page }, NextPageToken = next };
    }

    public override async Task<ListChannelsResponse> ListChannels(
        ListChannelsRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var channels = await loop.ReadAsync(engine => engine.Inspect.Channels());
        var (page, next) = paging.TakePage(
            channels, channel => $"{channel.Group} {channel.Setting?.Source} {channel.Setting?.Vlan} {channel.Name}");
        return new() { Channels = { page.Select(one => one.ToMessage(intents.Lineup)) }, NextPageToken = next };
    }

    public override async Task<ListTreesResponse> ListTrees(ListTreesRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var groups = RequestFields.Filter(request.Group, Lineup);
        var trees = await loop.ReadAsync(engine =>
            paging.TakeGroups(engine.TreesIn(groups, paging.FirstGroup(groups)), groups, tree => tree.Group));
        var (page, next) = paging.TakePage(trees, tree => $"{tree.Group} {tree.Sender} {tree.Vlan}");
        return new() { Trees = { page.Select(ViewMessages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListViewersResponse> ListViewers(ListViewersRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var groups = RequestFields.Filter(request.Group, Lineup);
        var viewers = await loop.ReadAsync(engine => paging.TakeGroups(
            engine.ViewersIn(groups, paging.FirstGroup(groups), request.Waiting), groups, viewer => viewer.Group));
        var (page, next) = paging.TakePage(
            viewers, viewer => $"{viewer.Group} {viewer.Switch} {viewer.Port} {viewer.Host} {viewer.Vlan}");
        return new() { Viewers = { page.Select(ViewMessages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListRoutersResponse> ListRouters(ListRoutersRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var (page, next) = paging.TakePage(
            await RouterPortsAsync(), router => $"{router.Switch} {router.Port} {router.Vlan} {router.IsV6}");
        return new() { Routers = { page.Select(ViewMessages.ToMessage) }, NextPageToken = next };
    }

    public override async Task<ListRouterRequestsResponse> ListRouterRequests(
        ListRouterRequestsRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var groups = RequestFields.Filter(request.Group, Lineup);
        var first = paging.FirstGroup(groups);
        var requests =
            from router in await RouterPortsAsync()
            from asked in router.Requests
            where asked.Group >= first && groups.Contains(asked.Group)
            orderby asked.Group
            select (Router: router, Asked: asked);
        var (page, next) = paging.TakePage(
            requests,
            one => $"{one.Asked.Group} {one.Router.Switch} {one.Router.Port} {one.Router.Vlan}");
        return new() { Requests = { page.Select(one => one.Asked.ToMessage(one.Router)) }, NextPageToken = next };
    }

    public override async Task<V1.Explanation> Why(WhyRequest request, ServerCallContext context)
    {
        var (host, group) = (RequestFields.Viewer(request.Host), RequestFields.Group(request.Group, Lineup));
        var answer = request.At == ""
            ? loop.QueryAsync(engine => engine.Inspect.Why(host, group))
            : history.WhyAsync(host, group, request.At);
        return (await answer).ToMessage();
    }

    public override Task<ListHistoryResponse> ListHistory(ListHistoryRequest request, ServerCallContext context) =>
        history.ListAsync(request, Lineup);

    public override async Task<Impact> GetImpact(GetImpactRequest request, ServerCallContext context) =>
        (await StudyAsync()).Of(request.Subject) switch
        {
            [var one] => one.ToMessage(),
            [] => throw RpcErrors.Of(StatusCode.NotFound, "No switch, and no working link between switches, is called "
                + $"{request.Subject.Quoted()}. Write a link as s1-s2, s1:3 or s1-eth3."),
            var several => throw RequestFields.Invalid("subject", $"{request.Subject.Quoted()} could be "
                + $"{string.Join(" or ", several.Select(link => link.Subject))}; give one of the ports"),
        };

    public override async Task<RankLinksResponse> RankLinks(RankLinksRequest request, ServerCallContext context)
    {
        var study = await StudyAsync();
        return new() { Links = { study.Ranking(context.CancellationToken).Select(ImpactMessages.ToCounts) } };
    }

    public override Task<SetChannelResponse> SetChannel(SetChannelRequest request, ServerCallContext context) =>
        intents.ChangeAsync(context, () => channelHandler.SetAsync(request));

    public override Task<RemoveChannelResponse> RemoveChannel(
        RemoveChannelRequest request, ServerCallContext context) =>
        intents.ChangeAsync(context, () => channelHandler.RemoveAsync(request));

    public override Task<JoinResponse> Join(JoinRequest request, ServerCallContext context) =>
        intents.ChangeAsync(context, async () =>
        {
            var asked = RequestFields.Join(request, Lineup);
            var port = await FindPortAsync(asked.Port) ?? throw RpcErrors.Of(
                StatusCode.NotFound, $"No host port is called {asked.Port.Quoted()}. Give s1:3, s1-eth3 or its name.");
            var join = asked with { Port = NameOf(port) };
            var most = intents.Effective.Limits.GroupsPerPort;
            if (!intents.Current.Has(join) && intents.Current.Joins.Count(other => other.Port == join.Port) >= most)
            {
                throw RpcErrors.Of(
                    StatusCode.ResourceExhausted, $"limits.groups_per_port allows {most.Counted("join")}.");
            }

            await intents.PutAsync(join);
            var viewer = (await loop.ReadAsync(engine => engine.Inspect.ReadViewers(asked.Group)))
                .Where(viewer => viewer.Host is null && viewer.Switch == port.From && viewer.Port == port.Port)
                .Where(viewer => viewer.Vlan == asked.Vlan || asked.Vlan == 0)
                .MinBy(viewer => viewer.Vlan);
            return new JoinResponse { Viewer = viewer?.ToMessage() };
        });

    public override Task<LeaveResponse> Leave(LeaveRequest request, ServerCallContext context) =>
        intents.ChangeAsync(context, async () =>
        {
            // The port may be gone, and its join must still be removable.
            var port = await FindPortAsync(request.Port) is { } known ? NameOf(known) : request.Port;
            var join = new StaticJoin(port, RequestFields.Group(request.Group, Lineup), null)
            {
                Vlan = RequestFields.Vlan(request.Vlan),
            };
            if (!intents.Current.Has(join))
            {
                var vlan = VlanIds.SuffixIfTagged(join.Vlan);
                throw RpcErrors.Of(
                    StatusCode.NotFound, $"No join of {join.Group}{vlan} was made for {port.Quoted()}.");
            }

            await intents.RemoveAsync(join, "The join");
            return new LeaveResponse();
        });

    public override Task<Reservation> Reserve(ReservationRequest request, ServerCallContext context) =>
        intents.ChangeAsync(
            context,
            () => reservationHandler.ReserveAsync(RequestFields.Reservation(request), context.CancellationToken));

    public override Task<ReleaseResponse> Release(ReleaseRequest request, ServerCallContext context) =>
        intents.ChangeAsync(context, async () =>
        {
            var reservation = intents.Effective.Reservations.FirstOrDefault(one => one.Id == request.Id)
                ?? throw RpcErrors.Of(StatusCode.NotFound, $"No reservation has the id {request.Id.Quoted()}.");
            await intents.RemoveAsync(reservation, $"The reservation {request.Id.Quoted()}");
            return new ReleaseResponse();
        });

    public override Task<DrainResponse> Drain(DrainRequest request, ServerCallContext context) =>
        drains.DrainAsync(request, context);

    public override Task<UndrainResponse> Undrain(UndrainRequest request, ServerCallContext context) =>
        drains.UndrainAsync(request, context);

    public override Task<ForgetResponse> Forget(ForgetRequest request, ServerCallContext context) =>
        drains.ForgetAsync(request, context);

    public override async Task<ListReservationsResponse> ListReservations(
        ListReservationsRequest request, ServerCallContext context)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var reservations = await loop.QueryAsync(engine => engine.Inspect.Reservations().ToList());
        var (page, next) = paging.TakePage(reservations, one => one.Setting.Id);
        return new() { Reservations = { page.Select(one => one.ToMessage(intents.Current)) }, NextPageToken = next };
    }

    public override Task Watch(
        WatchRequest request, IServerStreamWriter<Event> responseStream, ServerCallContext context) =>
        subscriptions.ServeAsync(
            RequestFields.Filter(request.Group, Lineup),
            request.SkipViewers,
            responseStream,
            context.CancellationToken);

    private static string NameOf(LinkView port) => $"{port.From}:{port.Port}";

    private Task<List<LinkView>> LinksAsync() => loop.ReadAsync(engine => engine.Inspect.Links());

    private async Task<ImpactStudy> StudyAsync() =>
        (await loop.ReadAsync(engine => engine.Inspect.ReadImpact())).Single();

    private Task<List<RouterPortView>> RouterPortsAsync() =>
        loop.QueryAsync(engine => engine.Inspect.RouterPorts().ToList());

    private async Task<LinkView?> FindPortAsync(string name) =>
        (await LinksAsync()).Find(link => link.To is null
            && (link.PortName == name || NameOf(link) == name
                || name.Equals(link.Name, StringComparison.OrdinalIgnoreCase)));
}
