using Espalier.Server.Primitives;
using Espalier.Settings;

namespace Espalier.Server.Messages;

/// <summary>Turns settings into the API's messages, which are also their stored form.</summary>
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

        return entry;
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
}
