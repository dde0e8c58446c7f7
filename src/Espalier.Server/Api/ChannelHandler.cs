using Espalier.Api.V1;
using Espalier.Control.Primitives;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Messages;
using Espalier.Server.Primitives;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Api;

/// <summary>Sets and removes channels. Each call runs inside one change of the <see cref="IntentRegistry"/>.</summary>
internal sealed class ChannelHandler(EngineLoop loop, IntentRegistry intents)
{
    private ImmutableArray<ChannelSetting> Lineup => intents.Lineup.Entries;

    public async Task<SetChannelResponse> SetAsync(SetChannelRequest request)
    {
        var (fields, first) = (request.Entry ?? throw RequestFields.Invalid("entry", "is missing"), Lineup.IsEmpty);
        var identity = TargetOf(fields, ChannelIdentity.Of(RequestFields.Channel(fields, Lineup)));
        object intent = intents.Current.ChannelAt(identity) switch
        {
            ChannelSetting whole => whole.With(fields),
            ChannelChange change when intents.Lineup.Under(identity) is [_, ..] => change.With(fields),
            _ => ChannelChange.Of(identity, standsAlone: intents.Lineup.Under(identity) is []).With(fields),
        };
        var after = intents.LineupUnder(intents.Current.With(intent));
        var entry = after.MadeBy(intent).FirstOrDefault() ?? after.Under(identity)[0];
        if (fields.HasDiverseFrom)
        {
            RequestFields.CheckPair(entry, Lineup);
        }

        if (first && !request.Force)
        {
            await CheckStopsNothingAsync(entry);
        }

        await intents.PutAsync(intent);
        return new SetChannelResponse { Entry = entry.ToMessage(), First = first };
    }

    public async Task<RemoveChannelResponse> RemoveAsync(RemoveChannelRequest request)
    {
        var entry = RequestFields.Entry(request.Group, request.Source, request.HasVlan ? request.Vlan : null, Lineup);
        var name = ChannelIdentity.Of(entry);
        var intent = intents.Current.ChannelAt(name) ?? intents.Lineup.MakerOf(entry);
        if (intent is null && !Lineup.Contains(entry))
        {
            var others = Lineup.Where(other => other.Group == entry.Group).Select(ChannelIdentity.Of).ToList();
            var hint = others is [] ? "" : $" It has {string.Join(" and ", others.Take(5))}.";
            throw RpcErrors.Of(StatusCode.NotFound, $"The line-up has no entry for {name}.{hint}");
        }

        if (intent is not null && !request.Force && intents.LineupUnder(intents.Current.Without(intent)).Entries is [])
        {
            await CheckLetsNobodyInAsync();
        }

        entry = intents.Lineup.MadeBy(intent ?? entry).FirstOrDefault(entry);
        await intents.RemoveAsync(intent ?? entry, $"The entry for {name}");
        return new RemoveChannelResponse { Entry = entry.ToMessage(), Last = Lineup.IsEmpty };
    }

    public static void RefuseIfAny(List<string> names, string consequence)
    {
        if (names.Count > 0)
        {
            throw RpcErrors.Of(
                StatusCode.FailedPrecondition, $"{consequence} {names.Listed()}. If that is meant, give --force.");
        }
    }

    /// <summary>
    /// What a request is stored under. Where one entry is all that it can mean, it goes with what was set for that
    /// before, and otherwise names no more than it was given, so that it follows the file's edits.
    /// </summary>
    /// <param name="meant">What its group or name, source and VLAN come to.</param>
    private ChannelIdentity TargetOf(LineupEntry request, ChannelIdentity meant)
    {
        var given = new ChannelIdentity(
            meant.Group, RequestFields.Source(request.Source), request.HasVlan ? meant.Vlan : null);
        var fitting = Lineup.Where(each => each.Group == given.Group)
            .Where(each => (given.Source ?? each.Source) == each.Source && (given.Vlan ?? each.Vlan) == each.Vlan)
            .DistinctBy(ChannelIdentity.Of)
            .ToList();
        if (fitting is [var only])
        {
            return intents.Lineup.MakerOf(only) switch
            {
                ChannelSetting whole => ChannelIdentity.Of(whole),
                ChannelChange change when intents.Lineup.MadeBy(change).Count == 1 => change.Identity,
                _ => given,
            };
        }

        var isUnclear = !fitting.Exists(each => ChannelIdentity.Of(each) == meant)
            && intents.Current.ChannelAt(meant) is null
            && fitting.Exists(each => intents.Lineup.MakerOf(each) is not null);
        return !isUnclear ? meant : throw RequestFields.Invalid(
            "group",
            $"{meant.Group} could be {string.Join(" or ", fitting.Select(ChannelIdentity.Of).Take(5))}; "
            + "give its source or its vlan");
    }

    /// <summary>Refuses a first line-up outside which streams are being watched.</summary>
    public async Task CheckStopsNothingAsync(params IEnumerable<ChannelSetting> first)
    {
        IpPrefix[] kept = [.. first.Select(entry => entry.Group), .. intents.Effective.ServiceGroups.Groups];
        var running = await loop.QueryAsync(engine => engine.Inspect.Channels().Where(one => one.Viewers > 0).ToList());
        RefuseIfAny(
            [.. running.Where(one => !kept.Any(each => each.Contains(one.Group.Address))).Select(one => one.Name)],
            "This would be the line-up's first entry, and the streams outside it would stop:");
    }

    private async Task CheckLetsNobodyInAsync() => RefuseIfAny(
        (await loop.ReadAsync(engine => engine.Inspect.ReadViewers(waitingOnly: true)))
            .Where(viewer => viewer.Reason is Reason.NotAllowed)
            .Select(viewer => $"{viewer.Host} to {viewer.Channel}")
            .ToList(),
        "This is the line-up's last entry, and without it these barred hosts would be let in:");
}
