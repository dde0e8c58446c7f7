using Espalier.Server.Primitives;
using Espalier.Settings;
using static Espalier.Server.Messages.RequestFields;

namespace Espalier.Server.Messages;

/// <summary>Turns settings into the API's messages, which are also their stored form, and back.</summary>
internal static class SettingMessages
{
    public static V1.LineupEntry ToMessage(this ChannelSetting setting)
    {
        var entry = new V1.LineupEntry
        {
            Group = $"{setting.Group}",
            Source = $"{setting.Source}",
            Name = setting.Name ?? "",
            RateBps = setting.Rate.BitsPerSecond,
            MaxDelayMs = setting.MaxDelay.Limit?.TotalMilliseconds ?? 0,
            Priority = setting.Priority,
            Algorithm = setting.Algorithm ?? "",
            Viewers = { setting.Viewers.Select(range => $"{range}") },
        };

        // The API gives these only where they are set.
        if (setting.Burst is { } burst)
        {
            entry.BurstMs = burst.TotalMilliseconds;
        }

        if (setting.PacketSize is { } bytes)
        {
            entry.PacketSize = bytes;
        }

        if (setting.Vlan is { } vlan)
        {
            entry.Vlan = vlan;
        }

        if (setting.ViewerVlans is { } viewers)
        {
            entry.ViewerVlans = VlanIds.Format(viewers);
        }

        if (setting.Protect)
        {
            entry.Protect = true;
        }

        if (setting.DiverseFrom is { } other)
        {
            entry.DiverseFrom = other;
        }

        if (setting.Expect != default)
        {
            entry.Expect = setting.Expect.Key();
        }

        if (setting.Pin is { } pin)
        {
            entry.Pin = $"{pin}";
        }

        if (setting.SenderAt is { } port)
        {
            entry.SenderAt = port;
        }

        return entry;
    }

    /// <summary>An entry with the fields that a request gives.</summary>
    public static ChannelSetting With(this ChannelSetting before, V1.LineupEntry request)
    {
        ImmutableArray<IpPrefix> viewers =
            [.. request.Viewers.Select(text => Parse("viewers", text, Values.Parse<IpPrefix>))];
        return before with
        {
            Name = request.HasName ? Name("name", request.Name) : before.Name,
            Rate = request.HasRateBps ? Rate(request.RateBps) : before.Rate,
            Burst = request.HasBurstMs ? Burst(request.BurstMs) : before.Burst,
            PacketSize = request.HasPacketSize ? PacketSize(request.PacketSize) : before.PacketSize,
            MaxDelay = request.HasMaxDelayMs ? Bound(request.MaxDelayMs) : before.MaxDelay,
            Priority = request.HasPriority ? request.Priority : before.Priority,
            Algorithm =
                request.HasAlgorithm ? Algorithm(request.Algorithm, AlgorithmNames.Multicast) : before.Algorithm,
            Viewers = viewers.IsEmpty ? before.Viewers : viewers.Any(range => range.Length == 0) ? [] : viewers,
            ViewerVlans = request.HasViewerVlans ? ViewerVlans(request.ViewerVlans) : before.ViewerVlans,
            Protect = request.HasProtect ? request.Protect : before.Protect,
            DiverseFrom = request.HasDiverseFrom ? Name("diverse_from", request.DiverseFrom) : before.DiverseFrom,
            Pin = request.HasPin ? PinnedSwitches.Parse(request.Pin) : before.Pin,
            SenderAt = request.HasSenderAt ? Name("sender_at", request.SenderAt) : before.SenderAt,
            Expect = !request.HasExpect ? before.Expect
                : request.Expect == "" ? default
                : Parse("expect", request.Expect, Values.Parse<Expectation>),
        };
    }

    public static V1.ReservationRequest ToMessage(this ReservationSetting setting)
    {
        var request = new V1.ReservationRequest
        {
            Id = setting.Id,
            Source = $"{setting.Source}",
            Destination = $"{setting.Destination}",
            RateBps = setting.Rate.BitsPerSecond,
            MaxDelayMs = setting.MaxDelay.Limit?.TotalMilliseconds ?? 0,
            Protocol = setting.Protocol?.Key() ?? "",
            Port = setting.Port ?? 0,
            Algorithm = setting.Algorithm ?? "",
            Protect = setting.Protect,
        };
        if (setting.Vlan is { } vlan)
        {
            request.Vlan = vlan;
        }

        return request;
    }

    private static ViewerVlans? ViewerVlans(string text) =>
        text == "" ? null : Parse("viewer_vlans", text, VlanIds.ParseViewers);
}
