using Espalier.Core;

namespace Espalier.Formats;

/// <summary>
/// What an entry of a line-up must satisfy, wherever it comes from. Each rule gives null when it holds.
/// </summary>
public static class ChannelRules
{
    public static string? GroupError(IpPrefix group) => group switch
    {
        { Address.IsMulticast: false } or { Length: < 4 } =>
            $"{group} is not multicast, which runs from 224.0.0.0 to 239.255.255.255",
        { Address.IsLinkLocalMulticast: true, Length: >= 24 } =>
            $"{group} is link-local, so it is always flooded and cannot be a channel",
        _ => null,
    };

    public static string? SourceError(IpAddress? source) => source is { } host && (host.V4 == 0 || host.V4 >> 29 == 7)
        ? $"{host} is not the address of a host"
        : null;
}
