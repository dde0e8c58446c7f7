using Espalier.Server.Loop;
using Espalier.Server.Messages;
using Espalier.Settings;
using Google.Protobuf;
using Grpc.Core;

namespace Espalier.Server.Intents;

/// <summary>
/// The stored form of an intent: a key, and the JSON of the API's own message. So the stored form stays readable for as
/// long as the API stays compatible.
/// </summary>
internal static class IntentCodec
{
    public static string KeyOf(object intent) => intent switch
    {
        ChannelChange change => KeyOf("change", change.Identity),
        ChannelSetting channel => KeyOf("channel", ChannelIdentity.Of(channel)),
        StaticJoin { Vlan: 0 } join => $"join/{join.Port}/{join.Group}",
        StaticJoin join => $"join/{join.Port}/{join.Group}/vlan/{join.Vlan}",
        Drain drain => $"drain/{drain.Subject}",
        _ => $"reservation/{((ReservationSetting)intent).Id}",
    };

    public static string KeyOf(string kind, ChannelIdentity of) =>
        $"{kind}/{of.Group}/{of.Source}{(of.Vlan is null ? "" : $"/vlan/{of.Vlan}")}";

    /// <exception cref="RpcException">The text could not be read back.</exception>
    public static string Format(object intent)
    {
        var text = JsonFormatter.Default.Format(intent switch
        {
            ChannelChange change => new V1.LineupChange { Entry = change.Fields, StandsAlone = change.StandsAlone },
            ChannelSetting channel => channel.ToMessage(),
            StaticJoin join => new V1.JoinRequest
            {
                Port = join.Port,
                Group = $"{join.Group}",
                Source = $"{join.Source}",
                Vlan = join.Vlan,
            },
            Drain drain => new V1.DrainRequest { Subject = drain.Subject },
            _ => (IMessage)((ReservationSetting)intent).ToMessage(),
        });

        // One entry that cannot be read back would keep the controller from starting.
        Parse(KeyOf(intent), text);
        return text;
    }

    /// <exception cref="IOException">The text is not JSON of the key's kind, or the kind is unknown.</exception>
    /// <exception cref="RpcException">A field is invalid.</exception>
    public static object Parse(string key, string text) => key.Split('/')[0] switch
    {
        "change" => ReadChange(V1.LineupChange.Parser.ParseJson(text)),
        "channel" => ReadChannel(V1.LineupEntry.Parser.ParseJson(text)),
        "join" => RequestFields.Join(V1.JoinRequest.Parser.ParseJson(text), []),
        "drain" => new Drain(V1.DrainRequest.Parser.ParseJson(text).Subject is { Length: > 0 } subject
            ? subject
            : throw RequestFields.Invalid("subject", "is missing")),
        "reservation" => RequestFields.Reservation(V1.ReservationRequest.Parser.ParseJson(text)),
        _ => throw new IOException("It is of an unknown kind."),
    };

    private static ChannelChange ReadChange(V1.LineupChange stored) =>
        new(stored.Entry ?? throw RequestFields.Invalid("entry", "is missing"), stored.StandsAlone);

    // Up to 0.2.0 a whole entry was stored, with the fields of the file's entry that it replaces. A file allows names,
    // rates and delay bounds that a request does not, so these three are not checked against a request's limits.
    private static ChannelSetting ReadChannel(V1.LineupEntry stored)
    {
        var rest = stored.Clone();
        rest.ClearName();
        rest.ClearRateBps();
        rest.ClearMaxDelayMs();
        var delay = TimeSpan.FromTicks(Whole("max_delay_ms", stored.MaxDelayMs * TimeSpan.TicksPerMillisecond));
        return RequestFields.Channel(rest, []) with
        {
            Name = stored.Name == "" ? null : stored.Name,
            Rate = new Rate(Whole("rate_bps", stored.RateBps)),
            MaxDelay = delay == TimeSpan.Zero ? DelayBound.None : new DelayBound(delay),
        };
    }

    private static long Whole(string field, double value) => value is >= 0 and < long.MaxValue
        ? (long)Math.Round(value)
        : throw RequestFields.Invalid(field, "is out of range");
}
