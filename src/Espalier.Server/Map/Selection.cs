using Espalier.Control.Views;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server.Map;

/// <summary>
/// What is chosen on the map, as the page's address has it. A channel or a reservation can go with one viewer, switch
/// or link.
/// </summary>
internal sealed record Selection
{
    public string Channel { get; init; } = "";

    /// <summary>One group of the channel.</summary>
    public string Group { get; init; } = "";

    public string Reservation { get; init; } = "";

    /// <summary>The port of a viewer of <see cref="Group"/>.</summary>
    public string Viewer { get; init; } = "";

    /// <summary>That viewer's address, if it has one.</summary>
    public string Host { get; init; } = "";

    public string Switch { get; init; } = "";

    /// <summary>The port at either end of a link.</summary>
    public string Link { get; init; } = "";

    /// <summary>What follows the page's own address.</summary>
    public string Address => "#" + string.Join('&', new[]
        {
            ("channel", Channel), ("group", Group), ("reservation", Reservation), ("viewer", Viewer), ("host", Host),
            ("switch", Switch), ("link", Link),
        }
        .Where(part => part.Item2 != "")
        .Select(part => $"{part.Item1}={Uri.EscapeDataString(part.Item2)}"));

    public static Selection Read(IQueryCollection query) => new()
    {
        Channel = $"{query["channel"]}",
        Group = $"{query["group"]}",
        Reservation = $"{query["reservation"]}",
        Viewer = $"{query["viewer"]}",
        Host = $"{query["host"]}",
        Switch = $"{query["switch"]}",
        Link = $"{query["link"]}",
    };

    public static Selection Of(ViewerView viewer) => new()
    {
        Channel = viewer.Channel,
        Group = $"{viewer.Group}",
        Viewer = $"{viewer.Switch}:{viewer.Port}",
        Host = viewer.Host is { IsUnspecified: false } host ? $"{host}" : "",
    };

    /// <summary>The same channel or reservation, and nothing on it.</summary>
    public Selection Cleared() => this with { Viewer = "", Host = "", Switch = "", Link = "" };
}
