using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Core;

namespace Espalier.Cli;

/// <summary>Sets and removes entries of a running controller's line-up.</summary>
internal sealed class ChannelVerb : Verb
{
    private readonly Argument<string> group = LiveCommand.Group();
    private readonly Option<string?> source = LiveCommand.Text("--source", "HOST", "The only sender allowed");
    private readonly Option<string?> name = LiveCommand.Text("--name", "NAME", "What to call it");
    private readonly Option<Rate?> rate = Flags.Value<Rate?>("--rate", "RATE", "What the sender is set to");
    private readonly Option<DelayBound?> bound = Flags.Value<DelayBound?>("--max-delay", "TIME", "The bound, or none");
    private readonly Option<int?> priority = Flags.Value<int?>("--priority", "N", "It may displace lower numbers");
    private readonly Option<string?> algorithm = LiveCommand.Text("--algorithm", "NAME", "What routes it");
    private readonly Option<string?> viewers =
        LiveCommand.Text("--viewers", "HOSTS", "The hosts or ranges that may watch, with commas; 0.0.0.0/0 for all");

    public ChannelVerb()
        : base("channel", "Change the line-up while running")
    {
        var set = new Command("set", "Add an entry, or change one. What is not given stays as it is")
        {
            group, source, name, rate, bound, priority, algorithm, viewers,
        };
        var remove = new Command("remove", "Remove an entry that 'set' made") { group, source };
        set.SetLiveAction(SetAsync);
        remove.SetLiveAction(RemoveAsync);
        Add(set);
        Add(remove);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier channel set 239.1.1.1 --name News --rate 6Mbps --max-delay 30ms",
        "espalier channel set News --priority 5",
        "espalier channel remove News",
    ];

    private static string Title(LineupEntry entry) => (entry.Name == "" ? entry.Group : $"{entry.Name} ({entry.Group})")
        + (entry.Source == "" ? "" : $" from {entry.Source}");

    private static void IfGiven<T>(T? value, Action<T> set)
    {
        if (value is not null)
        {
            set(value);
        }
    }

    private async Task<int> SetAsync(ParseResult command, ControllerConnection controller)
    {
        var entry =
            new LineupEntry { Group = command.GetRequiredValue(group), Source = command.GetValue(source) ?? "" };
        IfGiven(command.GetValue(name), value => entry.Name = value);
        IfGiven(command.GetValue(rate), value => entry.RateBps = value!.Value.BitsPerSecond);
        IfGiven(command.GetValue(bound), value => entry.MaxDelayMs = value!.Value.Limit?.TotalMilliseconds ?? 0);
        IfGiven(command.GetValue(priority), value => entry.Priority = value!.Value);
        IfGiven(command.GetValue(algorithm), value => entry.Algorithm = value);
        IfGiven(command.GetValue(viewers), value => entry.Viewers.Add(value.Split(',')));
        var answer =
            await controller.CallAsync((client, options) => client.SetChannelAsync(new() { Entry = entry }, options));
        if (answer.First)
        {
            command.Note("warning: this is the line-up's first entry, so groups outside it are refused from now on");
        }

        var now = answer.Entry;
        var delay = now.MaxDelayMs > 0 ? $", within {now.MaxDelayMs.AsDelay()}" : "";
        var held = now.RateBps > 0 ? now.RateBps.AsRate() : "unreserved";
        return command.Show(answer, $"Set {Title(now)}: {held}{delay}, priority {now.Priority}.");
    }

    private async Task<int> RemoveAsync(ParseResult command, ControllerConnection controller)
    {
        var request = new RemoveChannelRequest
        {
            Group = command.GetRequiredValue(group),
            Source = command.GetValue(source) ?? "",
        };
        var answer = await controller.CallAsync((client, options) => client.RemoveChannelAsync(request, options));
        if (answer.Last)
        {
            command.Note("warning: the line-up is now empty, so every group is forwarded, unreserved");
        }

        return command.Show(answer, $"Removed {Title(answer.Entry)}.");
    }
}
