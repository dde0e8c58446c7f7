using Espalier.Server.Primitives;
using Espalier.Settings;

namespace Espalier.Server.Messages;

/// <summary>Turns settings into the API's messages, which are also their stored form.</summary>
internal static class SettingMessages
{
    public static V1.LineupEntry ToMessage(this ChannelSetting setting) => new()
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

    public static V1.ReservationRequest ToMessage(this ReservationSetting setting) => new()
    {
        Id = setting.Id,
        Source = $"{setting.Source}",
        Destination = $"{setting.Destination}",
        RateBps = setting.Rate.BitsPerSecond,
        MaxDelayMs = setting.MaxDelay.Limit?.TotalMilliseconds ?? 0,
        Protocol = setting.Protocol?.Key() ?? "",
        Port = setting.Port ?? 0,
        Algorithm = setting.Algorithm ?? "",
    };
}
