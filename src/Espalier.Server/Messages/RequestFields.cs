using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Messages;

/// <summary>Validates and converts requests. An <see cref="RpcException"/> names any invalid field.</summary>
public static class RequestFields
{
    private const int MaxNameLength = 200;
    private const double MaxBitsPerSecond = 1e15;
    private const double MaxMilliseconds = 3_600_000;

    public static RpcException Invalid(string field, string fault) =>
        RpcErrors.Of(StatusCode.InvalidArgument, $"{field}: {fault}.");

    public static IpAddress Host(string field, string text)
    {
        var host = Parse(field, text, Values.Parse<IpAddress>);
        return ChannelRules.SourceError(host) is { } fault ? throw Invalid(field, fault) : host;
    }

    /// <summary>A host's address, its MAC address or its port. The engine looks the last two up.</summary>
    public static string Viewer(string text) =>
        text.Contains(':') || text.Any(char.IsLetter) ? text : $"{Host("host", text)}";

    public static IpAddress? Source(string text) => text == "" ? null : Host("source", text);

    public static ushort Vlan(uint id) => Parse("vlan", $"{id}", text => VlanIds.Parse(text));

    /// <summary>A group, a range of groups, or the name of an entry of the line-up.</summary>
    public static IpPrefix Groups(string text, ImmutableArray<ChannelSetting> lineup)
    {
        if (!IpPrefix.TryParse(text, out _) && Named(text, lineup) is [var entry, ..])
        {
            return entry.Group;
        }

        if (text.Any(char.IsLetter) && !Values.LooksLikeIpv6(text))
        {
            var nearest = Names.Nearest(text, lineup.Select(channel => channel.Name).OfType<string>());
            var hint = nearest is null ? "" : $" The nearest name is {nearest.Quoted()}.";
            throw RpcErrors.Of(StatusCode.NotFound, $"No channel is called {text.Quoted()}.{hint}");
        }

        var groups = Parse("group", text, Values.Parse<IpPrefix>);
        return ChannelRules.GroupError(groups) is { } fault ? throw Invalid("group", fault) : groups;
    }

    /// <summary>Like <see cref="Groups"/>, but an empty text means every group.</summary>
    public static GroupFilter Filter(string text, ImmutableArray<ChannelSetting> lineup) =>
        text == "" ? default : new GroupFilter(Groups(text, lineup));

    public static IpAddress Group(string text, ImmutableArray<ChannelSetting> lineup) =>
        Groups(text, lineup) is { IsSingle: true } one
            ? one.Address
            : throw Invalid("group", $"{text.Quoted()} is a range of groups; name one of them");

    /// <summary>The entry with a group or name, a source and a VLAN: the line-up's, or else a blank one.</summary>
    public static ChannelSetting Entry(string group, string source, uint? vlan, ImmutableArray<ChannelSetting> lineup)
    {
        var groups = Groups(group, lineup);
        var named = IpPrefix.TryParse(group, out _) ? [] : Named(group, lineup);
        if (vlan is null && named.Exists(other => other.Vlan != named[0].Vlan))
        {
            var all = string.Join(" and ", named.Select(ChannelIdentity.Of).Distinct().Take(5));
            throw Invalid("group", $"{group.Quoted()} names {all}; give the group, and its vlan if it has one");
        }

        var meant = named.FindLast(channel => channel.Vlan == vlan) ?? named.LastOrDefault();
        var identity = new ChannelIdentity(
            groups, Source(source) ?? meant?.Source, vlan is { } id ? Vlan(id) : meant?.Vlan);
        CheckFamily(identity.Source, groups.Address);
        return lineup.LastOrDefault(channel => ChannelIdentity.Of(channel) == identity)
            ?? new ChannelSetting(groups) { Source = identity.Source, Vlan = identity.Vlan };
    }

    /// <summary>
    /// The entry after the requested change. Fields that are left out keep the values that they have in the line-up.
    /// </summary>
    public static ChannelSetting Channel(V1.LineupEntry request, ImmutableArray<ChannelSetting> lineup)
    {
        var before = Entry(request.Group, request.Source, request.HasVlan ? request.Vlan : null, lineup);
        var after = before.With(request);
        CheckReplacesNoOther(before, after, lineup);
        return after;
    }

    /// <summary>
    /// Refuses an entry whose <c>diverse_from</c> would have no effect. What is stored is not checked, since the other
    /// channel may have gone since.
    /// </summary>
    public static void CheckPair(ChannelSetting entry, ImmutableArray<ChannelSetting> lineup)
    {
        var others = lineup.Where(other => ChannelIdentity.Of(other) != ChannelIdentity.Of(entry));
        if (new DiversePairs([.. others, entry]).Faults.FirstOrDefault(each => each.Entry == entry).Text is { } fault)
        {
            throw Invalid("diverse_from", fault);
        }
    }

    public static StaticJoin Join(V1.JoinRequest request, ImmutableArray<ChannelSetting> lineup)
    {
        var join = new StaticJoin(request.Port, Group(request.Group, lineup), Source(request.Source))
        {
            Vlan = Vlan(request.Vlan),
        };
        CheckFamily(join.Source, join.Group);
        return join.Port == "" ? throw Invalid("port", "is missing; write it as s1:3 or s1-eth3") : join;
    }

    public static string NewId() => System.Security.Cryptography.RandomNumberGenerator.GetHexString(8, lowercase: true);

    public static ReservationSetting Reservation(V1.ReservationRequest request)
    {
        var (source, destination) = (Host("source", request.Source), Host("destination", request.Destination));
        CheckFamily(source, destination);
        var id = Name("id", request.Id) ?? NewId();
        var setting = new ReservationSetting(id, source, destination, Rate(request.RateBps))
        {
            MaxDelay = Bound(request.MaxDelayMs),
            Protocol = request.Protocol == "" ? null : Parse("protocol", request.Protocol, Values.Parse<Transport>),
            Port = request.Port == 0 ? null : Parse("port", $"{request.Port}", Values.Parse<ushort>),
            Algorithm = Algorithm(request.Algorithm, AlgorithmNames.Unicast),
            Vlan = request.HasVlan ? Vlan(request.Vlan) : null,
            Protect = request.Protect,
        };
        return setting switch
        {
            _ when source == destination => throw Invalid("destination", "is the same as the source"),
            { Rate.BitsPerSecond: 0 } => throw Invalid("rate_bps", "must be above zero"),
            { Port: not null, Protocol: null } => throw Invalid("port", "needs a protocol, tcp or udp"),
            _ => setting,
        };
    }

    /// <summary>
    /// An entry with viewers' VLANs and no VLAN has the name of the entry for any VLAN, and the streams of the untagged
    /// one. So a change could put a second entry out of force.
    /// </summary>
    private static void CheckReplacesNoOther(
        ChannelSetting before, ChannelSetting after, ImmutableArray<ChannelSetting> lineup)
    {
        foreach (var other in lineup.Where(other => (other.Group, other.Source) == (after.Group, after.Source)))
        {
            if (other.Vlan != after.Vlan && other.SentOn == after.SentOn)
            {
                throw Invalid("vlan", $"{ChannelIdentity.OfStreams(other)} has an entry already. Change that one, with "
                    + (other.Vlan is null ? "no vlan" : "vlan 0"));
            }

            if (other.Vlan == before.Vlan && other.SentOn != before.SentOn)
            {
                throw Invalid(
                    "vlan", $"{after.Group} has two entries without one. Write 'vlan: 0' beside 'viewer_vlans'");
            }
        }
    }

    private static void CheckFamily(IpAddress? source, IpAddress destination)
    {
        if (ChannelRules.FamilyError(source, destination) is { } fault)
        {
            throw Invalid("source", fault);
        }
    }

    /// <summary>The entries with a name, which all have the same group.</summary>
    private static List<ChannelSetting> Named(string name, ImmutableArray<ChannelSetting> lineup)
    {
        var found = Called(name, lineup);
        var groups = found.Select(channel => channel.Group).Distinct().ToList();
        return groups.Count > 1
            ? throw Invalid("group", $"{name.Quoted()} names {string.Join(" and ", groups.Take(5))}; give the group")
            : found;
    }

    /// <summary>The entries with exactly this name, or else with it in any letter case and Unicode form.</summary>
    public static List<ChannelSetting> Called(string name, ImmutableArray<ChannelSetting> lineup)
    {
        var exact = lineup.Any(channel => channel.Name == name);
        return [.. lineup.Where(channel => channel.Name is { } known
            && (exact ? known == name : Names.AreAlike(known, name)))];
    }

    public static string? Name(string field, string text) => text.Length > MaxNameLength
        ? throw Invalid(field, $"may have {MaxNameLength} characters at most")
        : text == "" ? null : text;

    public static string? Algorithm(string name, Func<string, Algorithm> find) =>
        name == "" ? null : Parse("algorithm", name, find).Name;

    public static Rate Rate(double bitsPerSecond) => bitsPerSecond is 0 or (>= 1000 and <= MaxBitsPerSecond)
        ? new Rate((long)Math.Round(bitsPerSecond))
        : throw Invalid("rate_bps", $"is in bits a second, and must be between 1000 and {MaxBitsPerSecond:0e0}");

    public static TimeSpan? Burst(double milliseconds) => milliseconds switch
    {
        0 => null,
        _ when ChannelRules.BurstError(milliseconds) is { } fault =>
            throw Invalid("burst_ms", $"is in milliseconds, and {fault}, or 0 for the default"),
        _ => TimeSpan.FromTicks((long)Math.Round(milliseconds * TimeSpan.TicksPerMillisecond)),
    };

    public static int? PacketSize(int bytes) => bytes switch
    {
        0 => null,
        _ when ChannelRules.PacketSizeError(bytes) is { } fault =>
            throw Invalid("packet_size", $"{fault}, or 0 to learn it from the stream"),
        _ => bytes,
    };

    public static DelayBound Bound(double milliseconds) => milliseconds switch
    {
        0 => DelayBound.None,
        >= 0.001 and <= MaxMilliseconds => new DelayBound(TimeSpan.FromMilliseconds(milliseconds)),
        _ => throw Invalid("max_delay_ms", $"must be between 0.001 and {MaxMilliseconds}, or 0 for no bound"),
    };

    public static T Parse<T>(string field, string text, Func<string, T> parse)
    {
        try
        {
            return text == "" ? throw Invalid(field, "is missing") : parse(text);
        }
        catch (FormatException failure)
        {
            throw Invalid(field, failure.Message);
        }
    }
}
