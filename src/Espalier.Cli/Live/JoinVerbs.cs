using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>A command about a group on one host port.</summary>
internal abstract class PortVerb : Verb
{
    private readonly Argument<string> port = new("PORT") { Description = "A host port: s1:3 or s1-eth3" };
    private readonly Argument<string> group = LiveCommand.Group();
    private readonly Option<ushort?> vlan = Flags.Vlan("The tag with which the port gets the group [default: none]");

    protected PortVerb(string name, string description)
        : base(name, description)
    {
        Add(port);
        Add(group);
        Add(vlan);
        this.SetLiveAction((command, controller) =>
            RunAsync(command, controller, command.GetRequiredValue(port), command.GetRequiredValue(group)));
    }

    protected uint VlanOf(ParseResult command) => command.GetValue(vlan) ?? 0;

    protected abstract Task<int> RunAsync(
        ParseResult command, ControllerConnection controller, string port, string group);
}

/// <summary>Joins on behalf of a port whose host sends no IGMP.</summary>
internal sealed class JoinVerb : PortVerb
{
    private readonly Option<string?> source = LiveCommand.Text("--source", "HOST", "The only sender wanted");

    public JoinVerb()
        : base("join", "Send a group to a port, whether or not a host there asks for it") => Add(source);

    public override IEnumerable<string> Examples =>
        ["espalier join s2:1 News", "espalier join s2-eth1 239.1.1.1", "espalier join s2:1 ff15::1 --vlan 10"];

    protected override async Task<int> RunAsync(
        ParseResult command, ControllerConnection controller, string port, string group)
    {
        var request = new JoinRequest
        {
            Port = port,
            Group = group,
            Source = command.GetValue(source) ?? "",
            Vlan = VlanOf(command),
        };
        var answer = await controller.CallAsync((client, options) => client.JoinAsync(request, options));
        return command.Show(answer, answer.Viewer switch
        {
            { Served: true } => $"{port} is watching {group}{answer.Viewer.Vlan.SuffixIfTagged()}.",
            null => $"{port} has no answer for {group} yet; 'espalier why {port} {group}' tells more.",
            var viewer => $"{port} waits for {group}{viewer.Vlan.SuffixIfTagged()}: {viewer.Text}.",
        });
    }
}

/// <summary>Removes a static join that <see cref="JoinVerb"/> made.</summary>
internal sealed class LeaveVerb() : PortVerb("leave", "End what 'join' began")
{
    public override IEnumerable<string> Examples => ["espalier leave s2:1 News"];

    protected override async Task<int> RunAsync(
        ParseResult command, ControllerConnection controller, string port, string group)
    {
        var request = new LeaveRequest { Port = port, Group = group, Vlan = VlanOf(command) };
        var answer = await controller.CallAsync((client, options) => client.LeaveAsync(request, options));
        return command.Show(answer, $"{port} has left {group}{request.Vlan.SuffixIfTagged()}.");
    }
}
