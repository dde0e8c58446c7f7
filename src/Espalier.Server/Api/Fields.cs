using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server;

/// <summary>Reads requests. A wrong field is an <see cref="RpcException"/> that names it.</summary>
internal static class Fields
{
    private const int LongestName = 200;
    private const double MostBitsPerSecond = 1e15;
    private const double MostMilliseconds = 3_600_000;

    public static RpcException Wrong(string field, string fault) =>
        Errors.Of(StatusCode.InvalidArgument, $"{field}: {fault}.");

    public static IpAddress Host(string field, string text)
    {
        var host = Parse(field, text, Values.Parse<IpAddress>);
        return ChannelRules.SourceFault(host) is { } fault ? throw Wrong(field, fault) : host;
    }

    /// <summary>A host's address, its MAC address or its port. The engine looks the last two up.</summary>
    public static string Viewer(string text) =>
        text.Contains(':') || text.Any(char.IsLetter) ? text : $"{Host("host", text)}";

    public static IpAddress? Source(string text) => text == "" ? null : Host("source", text);

    /// <summary>A group, a range of groups, or the name of an entry of the line-up.</summary>
    public static IpPrefix Groups(string text, ImmutableArray<ChannelSetting> lineUp)
    {
        if (!IpPrefix.TryParse(text, out _) && Named(text, lineUp) is { } entry)
        {
            return entry.Group;
        }

        if (text.Any(char.IsLetter))
        {
            var nearest = Names.Nearest(text, lineUp.Select(channel => channel.Name).OfType<string>());
            var hint = nearest is null ? "" : $" The nearest name is {nearest.Quoted()}.";
            throw Errors.Of(StatusCode.NotFound, $"No channel is called {text.Quoted()}.{hint}");
        }

        var groups = Parse("group", text, Values.Parse<IpPrefix>);
        return ChannelRules.GroupFault(groups) is { } fault ? throw Wrong("group", fault) : groups;
    }

    /// <summary>Like <see cref="Groups"/>, but nothing stands for every group.</summary>
    public static IpPrefix Filter(string text, ImmutableArray<ChannelSetting> lineUp) =>
        text == "" ? new IpPrefix(IpAddress.Any, 0) : Groups(text, lineUp);

    public static IpAddress Group(string text, ImmutableArray<ChannelSetting> lineUp) =>
        Groups(text, lineUp) is { IsSingle: true } one
            ? one.Address
            : throw Wrong("group", $"{text.Quoted()} is a range of groups; name one of them");

    /// <summary>The entry with a group or name and a source: that of the line-up, or else a blank one.</summary>
    public static ChannelSetting Entry(string group, string source, ImmutableArray<ChannelSetting> lineUp)
    {
        var groups = Groups(group, lineUp);
        var sender = Source(source) ?? (IpPrefix.TryParse(group, out _) ? null : Named(group, lineUp)?.Source);
        return lineUp.LastOrDefault(channel => channel.Group == groups && channel.Source == sender)
            ?? new ChannelSetting(groups) { Source = sender };
    }

    /// <summary>
    /// What an entry becomes. Fields that are left out keep the values that they have in the line-up.
    /// </summary>
    public static ChannelSetting Channel(V1.LineupEntry asked, ImmutableArray<ChannelSetting> lineUp)
    {
        var before = Entry(asked.Group, asked.Source, lineUp);
        ImmutableArray<IpPrefix> viewers =
            [.. asked.Viewers.Select(text => Parse("viewers", text, Values.Parse<IpPrefix>))];
        return before with
        {
            Name = asked.HasName ? Name("name", asked.Name) : before.Name,
            Rate = asked.HasRateBps ? Rate(asked.RateBps) : before.Rate,
            MaxDelay = asked.HasMaxDelayMs ? Bound(asked.MaxDelayMs) : before.MaxDelay,
            Priority = asked.HasPriority ? asked.Priority : before.Priority,
            Algorithm = asked.HasAlgorithm ? Algorithm(asked.Algorithm, AlgorithmNames.Multicast) : before.Algorithm,
            Viewers = viewers.IsEmpty ? before.Viewers : viewers.Any(range => range.Length == 0) ? [] : viewers,
        };
    }

    public static StandingJoin Join(V1.JoinRequest asked, ImmutableArray<ChannelSetting> lineUp)
    {
        var join = new StandingJoin(asked.Port, Group(asked.Group, lineUp), Source(asked.Source));
        return join.Port == "" ? throw Wrong("port", "is missing; write it as s1:3 or s1-eth3") : join;
    }

    public static string NewId() => System.Security.Cryptography.RandomNumberGenerator.GetHexString(8, lowercase: true);

    public static ReservationSetting Reservation(V1.ReservationRequest asked)
    {
        var (source, destination) = (Host("source", asked.Source), Host("destination", asked.Destination));
        var setting = new ReservationSetting(Name("id", asked.Id) ?? NewId(), source, destination, Rate(asked.RateBps))
        {
            MaxDelay = Bound(asked.MaxDelayMs),
            Protocol = asked.Protocol == "" ? null : Parse("protocol", asked.Protocol, Values.Parse<Transport>),
            Port = asked.Port == 0 ? null : Parse("port", $"{asked.Port}", Values.Parse<ushort>),
            Algorithm = Algorithm(asked.Algorithm, AlgorithmNames.Unicast),
        };
        return setting switch
        {
            _ when source == destination => throw Wrong("destination", "is the same as the source"),
            { Rate.BitsPerSecond: 0 } => throw Wrong("rate_bps", "must be above zero"),
            { Port: not null, Protocol: null } => throw Wrong("port", "needs a protocol, tcp or udp"),
            _ => setting,
        };
    }

    private static ChannelSetting? Named(string name, ImmutableArray<ChannelSetting> lineUp)
    {
        var exact = lineUp.Any(channel => channel.Name == name);
        var comparison = exact ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        var found = lineUp.Where(channel => name.Equals(channel.Name, comparison)).ToList();
        var groups = found.Select(channel => channel.Group).Distinct().ToList();
        return groups.Count > 1
            ? throw Wrong("group", $"{name.Quoted()} names {string.Join(" and ", groups.Take(5))}; give the group")
            : found.LastOrDefault();
    }

    private static string? Name(string field, string text) => text.Length > LongestName
        ? throw Wrong(field, $"may have {LongestName} characters at most")
        : text == "" ? null : text;

    private static string? Algorithm(string name, Func<string, Algorithm> find) =>
        name == "" ? null : Parse("algorithm", name, find).Name;

    private static Rate Rate(double bitsPerSecond) => bitsPerSecond is 0 or (>= 1000 and <= MostBitsPerSecond)
        ? new Rate((long)Math.Round(bitsPerSecond))
        : throw Wrong("rate_bps", $"is in bits a second, and must be between 1000 and {MostBitsPerSecond:0e0}");

    private static DelayBound Bound(double milliseconds) => milliseconds switch
    {
        0 => DelayBound.None,
        >= 0.001 and <= MostMilliseconds => new DelayBound(TimeSpan.FromMilliseconds(milliseconds)),
        _ => throw Wrong("max_delay_ms", $"must be between 0.001 and {MostMilliseconds}, or 0 for no bound"),
    };

    private static T Parse<T>(string field, string text, Func<string, T> parse)
    {
        try
        {
            return text == "" ? throw Wrong(field, "is missing") : parse(text);
        }
        catch (FormatException failure)
        {
            throw Wrong(field, failure.Message);
        }
    }
}
