using System.CommandLine;
using Espalier.Api.V1;

namespace Espalier.Cli;

/// <summary>Lists the router ports, or what has been asked of them.</summary>
internal sealed class RoutersVerb : Verb
{
    private readonly Argument<string> group = LiveCommand.Group(optional: true);

    private readonly Option<bool> requests =
        new("--requests") { Description = "List the groups that have been asked for; a GROUP implies it" };

    public RoutersVerb()
        : base("routers", "List the ports that lead to multicast routers, and what has been asked of them")
    {
        Add(group);
        Add(requests);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
        ["espalier routers", "espalier routers --requests", "espalier routers News --json"];

    private static async Task<int> ShowPortsAsync(ParseResult command, ControllerConnection controller) =>
        command.ShowTable(
            "routers",
            await controller.ListAsync(
                (client, token, options) => client.ListRoutersAsync(new() { PageToken = token }, options),
                page => (page.Routers.AsEnumerable(), page.NextPageToken)),
            ("PORT", router => $"{router.Switch}:{router.Port}".Named(router.Name)),
            ("NAME", router => router.PortName),
            ("VLAN", router => $"{router.Vlan:#}"),
            ("ORIGIN", router => router.Origin),
            ("ADDRESSES", router => string.Join(", ", router.Addresses)),
            ("SPEAKS", Protocols),
            ("ASKED FOR", router => $"{router.Requests}"),
            ("ARRIVING", router => $"{router.Arriving}"));

    private static async Task<int> ShowRequestsAsync(
        ParseResult command, ControllerConnection controller, string groups)
    {
        var request = new ListRouterRequestsRequest { Group = groups, PageSize = int.MaxValue };
        return command.ShowTable(
            "requests",
            await controller.ListAsync(
                (client, token, options) => client.ListRouterRequestsAsync(new(request) { PageToken = token }, options),
                page => (page.Requests.AsEnumerable(), page.NextPageToken)),
            ("GROUP", one => one.Group),
            ("PORT", one => $"{one.Switch}:{one.Port}"),
            ("VLAN", one => $"{one.Vlan:#}"),
            ("SOURCES", Sources),
            ("STATE", one => one.Arriving ? "arriving" : "not arriving"));
    }

    private static string Protocols(RouterPort router) =>
        (router.Ipv6 ? $"MLDv{router.IgmpVersion - 1}" : $"IGMPv{router.IgmpVersion}")
        + $"{(router.Pim ? ", PIM" : "")}{(router.Domain ? ", Espalier" : "")}";

    private static string Sources(RouterRequest request) => request switch
    {
        { Exclude: false } => string.Join(", ", request.Sources),
        { Sources.Count: 0 } => "any",
        _ => $"all but {string.Join(", ", request.Sources)}",
    };

    private Task<int> RunAsync(ParseResult command, ControllerConnection controller) =>
        command.GetValue(group) is not null || command.GetValue(requests)
            ? ShowRequestsAsync(command, controller, command.GetValue(group) ?? "")
            : ShowPortsAsync(command, controller);
}
