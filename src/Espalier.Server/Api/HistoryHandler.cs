using System.Net.NetworkInformation;
using Espalier.Api.V1;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Server.History;
using Espalier.Server.Loop;
using Espalier.Server.Messages;
using Espalier.Server.Primitives;
using Espalier.Settings;
using Grpc.Core;
using Explanation = Espalier.Control.Views.Explanation;

namespace Espalier.Server.Api;

/// <summary>Answers the calls about the past. A name may be one that the network has now, or had then.</summary>
internal sealed class HistoryHandler(Recorder recorder, EngineLoop loop, TimeProvider time)
{
    public async Task<ListHistoryResponse> ListAsync(ListHistoryRequest request, ImmutableArray<ChannelSetting> lineup)
    {
        var paging = new Paging(request.PageSize, request.PageToken);
        var (since, until) = PeriodOf(request.Since, request.Until);
        var (from, afterId) = paging.After?.Split(' ') switch
        {
            null => (since, 0),
            [var first, var second] when DateTime.TryParse(first, out var at) && long.TryParse(second, out var id) =>
                (at.ToUniversalTime(), id),
            _ => throw RequestFields.Invalid("page_token", "is not one of the history"),
        };
        var subject = await SubjectAsync(request.Who, lineup, until);
        var count = paging.Size + (request.Latest ? 0 : 1);
        var rows = await recorder.ReadAsync((file, now) =>
            subject.Rows(file, from, afterId, until, count, request.Latest)
                .ConvertAll(row => file.WithLength(row, now)));
        var underWay = paging.After is not null || request.Latest ? []
            : await recorder.ReadAsync((file, now) => subject.FaultsAt(file, since, now).ToList());
        var last = rows.Count > paging.Size ? rows[paging.Size - 1] : null;
        return new()
        {
            Events = { underWay.Concat(rows.Take(paging.Size)).Select(ViewMessages.ToMessage) },
            NextPageToken = last is null ? "" : Paging.TokenAfter($"{last.Time:O} {last.Id}"),
        };
    }

    public async Task<Explanation> WhyAsync(string host, IpAddress group, string at)
    {
        var moment = MomentOf("at", at);

        // The caller's clock may be a little ahead of ours.
        if (moment.Start > time.GetUtcNow() + TimeSpan.FromSeconds(1))
        {
            throw RequestFields.Invalid(
                "at", $"it is not yet {moment}; for a time of yesterday, write 'yesterday 20:15'");
        }

        var port = await PortAsync(host, moment.End.UtcDateTime, group) ?? throw RpcErrors.Of(
            StatusCode.NotFound, $"No viewer or port is called {host.Quoted()}, now or in the history.");
        return await recorder.ReadAsync((file, now) => new PastWhy(file, port, group, moment, now).Answer());
    }

    /// <summary>Reads a request's two times. An empty one sets no bound.</summary>
    public (DateTime Since, DateTime Until) PeriodOf(string since, string until)
    {
        var start = since == "" ? DateTime.UnixEpoch : MomentOf("since", since).Start.UtcDateTime;
        var end = until == "" ? DateTime.MaxValue : MomentOf("until", until).End.UtcDateTime;
        return end > start ? (start, end) : throw RequestFields.Invalid("until", "is before since");
    }

    private Moment MomentOf(string field, string text)
    {
        try
        {
            return Moment.Parse(text, time);
        }
        catch (FormatException failure)
        {
            throw RequestFields.Invalid(field, failure.Message);
        }
    }

    private async Task<Subject> SubjectAsync(string who, ImmutableArray<ChannelSetting> lineup, DateTime until)
    {
        if (who == "")
        {
            return Subject.Everything;
        }

        if (IpPrefix.TryParse(who, out var groups) && groups.Address.IsMulticast)
        {
            return Subject.Groups(groups);
        }

        // A channel of the line-up is found by its group, so that the events under its earlier names are too.
        if (RequestFields.Called(who, lineup) is [var entry, .. var namesakes])
        {
            return namesakes is [] && entry.Group.IsSingle && lineup.Count(other => other.Group == entry.Group) == 1
                ? Subject.Groups(entry.Group)
                : Subject.Channel(entry.Name!);
        }

        // A bridge has a port of its own name, so the switches go first.
        Task<bool> IsKnownAsync(Subject subject) => recorder.ReadAsync((file, _) => subject.IsIn(file));
        var switches = await loop.QueryAsync(engine => engine.Inspect.Switches().Select(one => one.Name).ToHashSet());
        var isLink = switches.Any(one =>
            who.StartsWith($"{one}-", StringComparison.Ordinal) && switches.Contains(who[(one.Length + 1)..]));
        return switches.Contains(who) ? Subject.Switch(who)
            : await PortAsync(who, until, group: null) is { } port ? Subject.Port(port)
            : isLink || await IsKnownAsync(Subject.Link(who)) ? Subject.Link(who)
            : await IsKnownAsync(Subject.Switch(who)) ? Subject.Switch(who)
            : await IsKnownAsync(Subject.Channel(who)) ? Subject.Channel(who)
            : throw RpcErrors.Of(
                StatusCode.NotFound,
                $"No host, port, channel, link or switch is called {who.Quoted()}, now or in the history.");
    }

    /// <summary>The port at which a host was at a time, or else the port that the text names.</summary>
    /// <param name="group">Hosts on several VLANs can have one address. One that has had this group is meant.</param>
    private async Task<PortView?> PortAsync(string text, DateTime at, IpAddress? group)
    {
        var (column, value) = IpAddress.TryParse(text, out var ip) ? ("host", $"{ip}")
            : PhysicalAddress.TryParse(text, out var mac) && $"{mac}".Length == 12
                ? ("mac", $"{mac}".ToLowerInvariant())
            : (null, text);
        return column is not null
            ? await PastAsync(column) ?? await PresentAsync()
            : await PresentAsync() ?? (text.Contains(':') ? await PastAsync("switch || ':' || port") : null);

        async Task<PortView?> PresentAsync() =>
            (await loop.ReadAsync(engine => engine.Inspect.ReadPorts(text))).FirstOrDefault();

        Task<PortView?> PastAsync(string what) => recorder.ReadAsync((file, _) =>
        {
            PastEvent? First(string rest) => file.Select(
                $"SELECT * FROM audience WHERE {what} = $1 AND {rest} LIMIT 1", value, at, $"{group}").FirstOrDefault();
            var row = (group is null ? null : First("time < $2 AND group_address = $3 ORDER BY time DESC"))
                ?? First("time < $2 ORDER BY time DESC") ?? First("time >= $2 ORDER BY time");
            return row is null ? null : new PortView(row.Switch!, new PortId(row.Port!.Value));
        });
    }
}
