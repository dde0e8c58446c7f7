using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Sets and removes entries of a running controller's line-up.</summary>
internal sealed class ChannelVerb : Verb
{
    private readonly Argument<string> group = LiveCommand.Group();
    private readonly Option<string?> source = LiveCommand.Text("--source", "HOST", "The only sender allowed");
    private readonly Option<ushort?> vlan = Flags.Vlan("The VLAN on which it is sent; each has an entry of its own");
    private readonly ChannelFlags fields = new();
    private readonly Option<bool> force = new("--force")
    {
        Description = "Do it even if the line-up's first entry stops streams, or its last bars hosts",
    };

    public ChannelVerb()
        : base("channel", "Change the line-up while running")
    {
        var set = new Command("set", "Add an entry, or change one. What is not given stays as it is")
        {
            group, source, vlan, force,
        };
        fields.AddTo(set);
        var remove = new Command("remove", "Remove an entry that 'set' made") { group, source, vlan, force };
        set.SetLiveAction(SetAsync);
        remove.SetLiveAction(RemoveAsync);
        Add(set);
        Add(remove);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier channel set 239.1.1.1 --name News --rate 6Mbps --max-delay 30ms",
        "espalier channel set News --priority 5",
        "espalier channel set News --burst 2s --packet-size 1316",
        "espalier channel set ff15::1 --rate 8Mbps --vlan 100 --viewer-vlans 10,20",
        "espalier channel set Blue --protect true --diverse-from Red",
        "espalier channel remove News",
    ];

    private static string Title(LineupEntry entry) => (entry.Name == "" ? entry.Group : $"{entry.Name} ({entry.Group})")
        + (entry.Source == "" ? "" : $" from {entry.Source}") + VlanIds.Suffix(entry.HasVlan ? entry.Vlan : null);

    private async Task<int> SetAsync(ParseResult command, ControllerConnection controller)
    {
        var entry =
            new LineupEntry { Group = command.GetRequiredValue(group), Source = command.GetValue(source) ?? "" };
        if (command.GetValue(vlan) is { } id)
        {
            entry.Vlan = id;
        }

        fields.Fill(entry, command);
        var request = new SetChannelRequest { Entry = entry, Force = command.GetValue(force) };
        var answer = await controller.CallAsync((client, options) => client.SetChannelAsync(request, options));
        if (answer.First)
        {
            command.Note("warning: this is the line-up's first entry, so groups outside it are refused from now on");
        }

        var now = answer.Entry;
        var delay = now.MaxDelayMs > 0 ? $", within {now.MaxDelayMs.AsDelay()}" : "";
        var held = now.RateBps > 0 ? now.RateBps.AsRate() : "unreserved";
        var burst = now.HasBurstMs ? $", bursts of {now.BurstMs.AsDelay()}" : "";
        var packets = now.HasPacketSize ? $", packets of {now.PacketSize} bytes" : "";
        var viewers = now.HasViewerVlans ? $"; viewer VLANs: {now.ViewerVlans}" : "";
        var safety = (now.Protect ? ", protected" : "") + (now.HasDiverseFrom ? $", apart from {now.DiverseFrom}" : "");
        var pins = (now.HasPin ? $"; pinned to {now.Pin}" : "") + (now.HasSenderAt ? $"; sent at {now.SenderAt}" : "");
        if (now is { Protect: true, RateBps: 0 })
        {
            command.Note("warning: --protect has no effect on a channel without a rate");
        }

        return command.Show(
            answer,
                $"Set {Title(now)}: {held}{burst}{packets}{delay}, priority {now.Priority}{safety}{viewers}{pins}.");
    }

    private async Task<int> RemoveAsync(ParseResult command, ControllerConnection controller)
    {
        var request = new RemoveChannelRequest
        {
            Group = command.GetRequiredValue(group),
            Source = command.GetValue(source) ?? "",
            Force = command.GetValue(force),
        };
        if (command.GetValue(vlan) is { } id)
        {
            request.Vlan = id;
        }

        var answer = await controller.CallAsync((client, options) => client.RemoveChannelAsync(request, options));
        if (answer.Last)
        {
            command.Note("warning: the line-up is now empty, so every group is forwarded, unreserved");
        }

        return command.Show(answer, $"Removed {Title(answer.Entry)}.");
    }
}
